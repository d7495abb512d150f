import type { Millis } from '../../base/units.ts';
import type { AckPolicy, Unacknowledged } from '../ack/policy.ts';
import { LossRate } from '../loss-rate.ts';
import type { ReceivingHalf } from '../scheme.ts';
import type { ReceivingStats } from '../stats.ts';
import { type Acknowledgment, MAX_GAPS, MAX_LOST_RANGES, type Tack } from '../wire/feedback-frames.ts';
import { BASE_PACKET_BYTES, type OpenedPacket } from '../wire/packet.ts';
import { type AckRequest, type DataFrame, readStreamFrame } from '../wire/stream-frames.ts';
import { ArrivalTimes } from './arrival-times.ts';
import { Inbox } from './inbox.ts';
import { LossDetector } from './loss-detector.ts';
import { RateMeter } from './rate-meter.ts';

/** Losses closer together than this, a quarter of RTTmin or the reordering allowance share an IACK. */
const LEAST_IACK_SPACING: Millis = 1;
/** Added to the round trip before an IACK that brought no repair is sent again. */
const REPAIR_SLACK: Millis = 4;
/** A radio that loses this much one way loses IACKs too, so they are repeated without waiting for the round trip. */
const HEAVY_LOSS = 0.035;

export interface ReceiverOptions {
  policy: AckPolicy;
  /** In force until the peer's first frequency IACK. */
  request: AckRequest;
  window: number;
  origin: number;
}

/** TACK's receiving half. It finds loss, measures the path, and says so in TACKs and IACKs. */
export class TackReceivingHalf implements ReceivingHalf {
  readonly inbox: Inbox;
  readonly losses: LossDetector;
  readonly counts = { tacks: 0, iacks: 0, repaired: 0 };
  readonly #policy: AckPolicy;
  readonly #lossRate: LossRate;
  readonly #times = new ArrivalTimes();
  readonly #meter = new RateMeter();
  #request: AckRequest;
  #frequencySequence = 0;
  readonly #pending: Unacknowledged = { packets: 0, firstAt: 0 };
  #ackNow = false;
  #lastProbe = 0;
  #lastLarge = 0;
  #advertised: { limit: number; full: boolean };
  #lossIackAt: Millis = Number.NEGATIVE_INFINITY;
  #repeatIackAt: Millis = Number.POSITIVE_INFINITY;

  constructor(options: ReceiverOptions) {
    this.#policy = options.policy;
    this.#lossRate = new LossRate(500, options.origin);
    this.#request = options.request;
    this.inbox = new Inbox(options.window, options.origin);
    this.losses = new LossDetector(options.request.rttMin, options.policy.reorderingAllowance, options.origin);
    this.#advertised = { limit: this.inbox.limit, full: false };
  }

  onPacket(packet: OpenedPacket, now: Millis): void {
    this.#times.onPacket(packet.stamp, now);
    this.losses.onPacket(packet.number, this.#times.delay, now);
    if (this.#pending.packets++ === 0) this.#pending.firstAt = now;
    if (packet.size > BASE_PACKET_BYTES) this.#lastLarge = Math.max(this.#lastLarge, packet.number);

    while (packet.frames.remaining > 0) {
      const frame = readStreamFrame(packet.frames);
      if (frame.type === 'data') this.#onData(frame, packet.size, now);
      else if (frame.type === 'endOfBurst') this.#meter.endTrain();
      else if (frame.type === 'ackNow') this.#ackNow = true;
      else if (frame.type === 'mtuProbe') this.#lastProbe = Math.max(this.#lastProbe, packet.number);
      else if (frame.type === 'frequency' && frame.sequence > this.#frequencySequence) {
        this.#frequencySequence = frame.sequence;
        this.#request = frame.request;
        this.losses.rttMin = frame.request.rttMin;
      }
    }
  }

  ackNow(): void {
    this.#ackNow = true;
  }

  wakeAt(now: Millis): Millis {
    if (this.#ackNow || this.#windowChanged()) return now;
    const timer =
      this.#pending.packets > 0 ? this.#policy.dueAt(this.#pending, this.#request) : Number.POSITIVE_INFINITY;
    if (!this.#policy.lossIacks) return timer;
    const spacing = Math.max(LEAST_IACK_SPACING, this.losses.rttMin / 4, this.losses.allowance(now));
    return Math.min(timer, this.#repeatIackAt, Math.max(this.losses.dueAt(now), this.#lossIackAt + spacing));
  }

  takeAcknowledgment(now: Millis): Acknowledgment {
    return { type: 'tack', tack: this.#takeTack(now) };
  }

  stats(): ReceivingStats {
    const { tacks, iacks, repaired } = this.counts;
    return { tacksSent: tacks, iacksSent: iacks, packetsLost: this.losses.lostPackets, packetsRepaired: repaired };
  }

  /** The TACK or IACK to send now. Either kind tells everything, and restarts the TACK timer. */
  #takeTack(now: Millis): Tack {
    const { inbox, losses } = this;
    const lost = losses.takeLost(now);
    this.#lossRate.update(losses.settled, losses.lostPackets);
    const repeats = now >= this.#repeatIackAt;
    const trigger = lost.length > 0 || repeats ? 'loss' : this.#windowChanged() ? 'window' : 'timer';
    this.counts[trigger === 'timer' ? 'tacks' : 'iacks']++;
    if (lost.length > 0) {
      this.#lossIackAt = now;
      const queueDelay = this.#times.delay - this.#times.leastDelay;
      const heavy = this.#lossRate.value > HEAVY_LOSS;
      this.#repeatIackAt = now + REPAIR_SLACK + (heavy ? 0 : 1.25 * losses.rttMin + queueDelay);
    } else {
      this.#repeatIackAt = Number.POSITIVE_INFINITY;
    }
    this.#ackNow = false;
    this.#pending.packets = 0;
    this.#advertised = { limit: inbox.limit, full: inbox.highest >= inbox.limit };

    const room = Math.min(Math.max(1, this.#request.gaps), MAX_GAPS);
    return {
      trigger,
      largest: losses.largest,
      settled: losses.settled,
      delivered: inbox.delivered,
      // The end mark takes an offset but no room, so it may lie just past a full window.
      limit: Math.max(inbox.limit, inbox.delivered),
      lostPackets: losses.lostPackets,
      frequencySequence: this.#frequencySequence,
      lastProbe: this.#lastProbe,
      lastLarge: this.#lastLarge,
      timing: this.#times.takeTiming(now),
      rate: this.#meter.sample(this.#request.interval),
      gaps: inbox.gaps.slice(0, room),
      highest: inbox.gaps.length <= room ? inbox.highest : undefined,
      lost: lost.slice(-MAX_LOST_RANGES),
    };
  }

  #onData(frame: DataFrame, size: number, now: Millis): void {
    const { sentAt, leastDelay } = this.#times;
    this.#meter.onData(size, frame.trainStart, sentAt, sentAt + leastDelay, now);
    const fresh = this.inbox.add(frame);
    if (frame.repair && this.inbox.gaps.length === 0) this.#repeatIackAt = Number.POSITIVE_INFINITY;
    if (frame.repair && fresh) this.counts.repaired++;
    if (fresh && this.inbox.complete) this.#ackNow = true;
  }

  /** The window has just filled, or the sender is short of room that the reader has since made (TACK V-C). */
  #windowChanged(): boolean {
    const { inbox } = this;
    if (inbox.complete) return false;
    return inbox.highest >= inbox.limit ? !this.#advertised.full : inbox.reopened(this.#advertised.limit);
  }
}
