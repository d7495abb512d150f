import { Fifo } from '../../base/fifo.ts';
import type { Millis } from '../../base/units.ts';
import { firstIndexWhere } from '../search.ts';
import type { Segment } from '../send/outbox.ts';
import type { Ack } from '../wire/ack-frame.ts';
import type { DeliveryState } from './rate-sampler.ts';

/** With this many segments acknowledged past a hole, a path that has never reordered has lost it. */
const DUPLICATE_THRESHOLD = 3;
/** The reordering window goes back to RTTmin/4 after this many recoveries with no needless repair. */
const REORDERING_MEMORY = 16;

/** Of RTTmin. A repair sent into an empty queue may itself beat the least RTT so far by a little. */
const TOO_SOON = 0.75;

/** One transmission of a segment. */
export interface Transmission {
  segment: Segment;
  packet: number;
  size: number;
  sentAt: Millis;
  repair: boolean;
  inFlight: boolean;
  delivery: DeliveryState;
}

/** Which segments have been acknowledged, and which are lost by RACK's rule (RFC 8985). */
export class Scoreboard {
  bytesInFlight = 0;
  packetsInFlight = 0;
  /** The most recently sent transmission that is known to have arrived, and how long that took. */
  newest = { packet: 0, rtt: 0 };
  /** The newest first transmission that has arrived. */
  newestOriginal = 0;
  /** When the oldest transmission that a later one has overtaken will count as lost. */
  lossAt: Millis = Number.POSITIVE_INFINITY;
  /** When the last transmission to be given up had been sent. */
  lostSentAt: Millis = 0;
  /** The last transmission of each segment not yet acknowledged, in stream order. */
  readonly #unacknowledged: Transmission[] = [];
  readonly #bySendTime = new Fifo<Transmission>();
  #highestAcknowledged = 0;
  #pastHole = 0;
  #recoverUntil = 0;
  readonly #reordering = { seen: false, quarters: 1, widenedAt: Number.NEGATIVE_INFINITY, recoveries: 0 };

  /** The segment that a tail loss probe repeats. */
  get last(): Segment | undefined {
    return this.#unacknowledged.at(-1)?.segment;
  }

  get oldestSentAt(): Millis | undefined {
    for (let at = 0, sent = this.#bySendTime.at(0); sent; sent = this.#bySendTime.at(++at))
      if (sent.inFlight) return sent.sentAt;
    return undefined;
  }

  onSent(sent: Transmission): void {
    const all = this.#unacknowledged;
    const at = sent.repair ? firstIndexWhere(all, ({ segment }) => segment.end > sent.segment.start) : all.length;
    const earlier = all[at];
    if (earlier?.segment === sent.segment) {
      this.#land(earlier);
      all[at] = sent;
    } else {
      all.splice(at, 0, sent);
    }
    this.#bySendTime.push(sent);
    this.bytesInFlight += sent.size;
    this.packetsInFlight++;
  }

  /** Returns the transmissions that it newly acknowledges. Call it before the outbox forgets them. */
  onAck(ack: Ack, rttMin: Millis, now: Millis): Transmission[] {
    let acknowledged = this.#remove(0, ack.delivered);
    const inOrder = acknowledged.length;
    for (const { start, end } of ack.blocks.toSorted((a, b) => a.start - b.start))
      acknowledged = acknowledged.concat(this.#remove(start, end));
    this.#pastHole = ack.blocks.length === 0 ? 0 : this.#pastHole + acknowledged.length - inOrder;

    for (const sent of acknowledged) {
      this.#land(sent);
      const rtt = now - sent.sentAt;
      // Too soon to be the answer to the repair: the first copy was only late.
      const needless = sent.repair && rtt < TOO_SOON * rttMin;
      if (needless || !(sent.repair || sent.segment.end > this.#highestAcknowledged)) this.#reordering.seen = true;
      if (needless) this.#widenWindow(rttMin, now);
      else if (sent.packet > this.newest.packet) this.newest = { packet: sent.packet, rtt };
      if (!sent.repair) this.newestOriginal = Math.max(this.newestOriginal, sent.packet);
      this.#highestAcknowledged = Math.max(this.#highestAcknowledged, sent.segment.end);
    }
    return acknowledged;
  }

  /** Takes out of flight whatever was sent before the newest arrival, and is later than reordering explains. */
  takeLost(rtt: { min: Millis; smoothed: Millis }, now: Millis): Segment[] {
    const { seen, quarters } = this.#reordering;
    const recovering = (this.#unacknowledged[0]?.segment.start ?? Number.POSITIVE_INFINITY) < this.#recoverUntil;
    const certain = !seen && (recovering || this.#pastHole >= DUPLICATE_THRESHOLD);
    const wait = this.newest.rtt + (certain ? 0 : Math.min((quarters * rtt.min) / 4, rtt.smoothed));
    const lost = this.#takeWhile((sent) => sent.packet < this.newest.packet && sent.sentAt + wait <= now);
    const next = this.#bySendTime.at(0);
    this.lossAt = next && next.packet < this.newest.packet ? next.sentAt + wait : Number.POSITIVE_INFINITY;
    if (lost.length === 0 || recovering) return lost;
    this.#recoverUntil = this.last?.end ?? 0;
    if (++this.#reordering.recoveries >= REORDERING_MEMORY) this.#reordering.quarters = 1;
    return lost;
  }

  /** For a retransmission timeout. */
  takeAll(): Segment[] {
    this.lossAt = Number.POSITIVE_INFINITY;
    this.#recoverUntil = this.last?.end ?? 0;
    return this.#takeWhile(() => true);
  }

  #takeWhile(isLost: (sent: Transmission) => boolean): Segment[] {
    const lost: Segment[] = [];
    for (let sent = this.#bySendTime.at(0); sent && (!sent.inFlight || isLost(sent)); sent = this.#bySendTime.at(0)) {
      if (sent.inFlight) {
        lost.push(sent.segment);
        this.lostSentAt = sent.sentAt;
      }
      this.#land(sent);
      this.#bySendTime.shift();
    }
    return lost;
  }

  #widenWindow(rttMin: Millis, now: Millis): void {
    const state = this.#reordering;
    if (now - state.widenedAt < rttMin) return;
    Object.assign(state, { quarters: state.quarters + 1, widenedAt: now, recoveries: 0 });
  }

  /** Removes the segments that lie wholly in a range. */
  #remove(start: number, end: number): Transmission[] {
    const all = this.#unacknowledged;
    const from = firstIndexWhere(all, ({ segment }) => segment.start >= start);
    const to = firstIndexWhere(all, ({ segment }) => segment.end > end);
    return to > from ? all.splice(from, to - from) : [];
  }

  #land(sent: Transmission): void {
    if (!sent.inFlight) return;
    sent.inFlight = false;
    this.bytesInFlight -= sent.size;
    this.packetsInFlight--;
  }
}
