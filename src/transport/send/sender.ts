import { type BytesPerMs, type Millis, toMbps } from '../../base/units.ts';
import type { AckPolicy } from '../ack/policy.ts';
import type { CongestionController } from '../congestion/controller.ts';
import { violation } from '../errors.ts';
import { LossRate } from '../loss-rate.ts';
import type { SchemeOptions, SendingHalf } from '../scheme.ts';
import type { SendingStats } from '../stats.ts';
import type { Writer } from '../wire/codec.ts';
import type { Acknowledgment, RateSample } from '../wire/feedback-frames.ts';
import { BASE_PACKET_BYTES, PACKET_OVERHEAD } from '../wire/packet.ts';
import { type AckRequest, DATA_HEADER_BYTES, StreamFrameType } from '../wire/stream-frames.ts';
import { AckFrequency } from './ack-frequency.ts';
import { Flight } from './flight.ts';
import { Outbox, type Segment } from './outbox.ts';
import { Pacer, worthHolding } from './pacer.ts';
import { PathMtu } from './path-mtu.ts';
import { RttEstimator } from './rtt.ts';
import { StandingQueue } from './standing-queue.ts';

/** Video may never fill the link and so never leave Startup. Its frequent TACKs last only this long... */
const STARTUP_ACK_TIME: Millis = 150;
/** ...or this many round trips. */
const STARTUP_ACK_ROUNDS = 10;
/** Probes keep their pace through a channel scan, then back off no further than this. */
const PROMPT_PROBES = 3;
const LONGEST_PROBE_WAIT: Millis = 250;
/** A sender that ran out of data this recently is sending bursts, not a bulk flow. */
const BURSTY_FOR: Millis = 40;
/** Where repairs go twice: loss at which they are often lost, but not so much that the copies would fill the link. */
const TWICE = { fromLoss: 0.015, toLoss: 0.12, fromRtt: 3 } as const;

/** Packets are remembered until they are settled, which takes 50 ms at most. */
const MAX_UNSETTLED = 1_000_000;

/** TACK's sending half. The receiver tells it what was lost, and how fast the rest came. */
export class TackSendingHalf implements SendingHalf {
  readonly outbox: Outbox;
  readonly flight: Flight;
  readonly rtt: RttEstimator;
  readonly mtu: PathMtu;
  readonly frequency: AckFrequency;
  readonly controller: CongestionController;
  readonly counts = { dataPackets: 0, retransmissions: 0, timeouts: 0 };
  /** The receiver's latest measurement, unfiltered. */
  deliveryRate: BytesPerMs = 0;
  /** The latest measurement of what the link can do. A flow that did not fill it can only raise this. */
  linkRate: BytesPerMs | undefined;
  writerWaiting = false;

  readonly #policy: AckPolicy;
  readonly #pacer = new Pacer();
  readonly #queue = new StandingQueue();
  readonly #dataLoss: LossRate;
  readonly #ackLoss: LossRate;
  #roundEndsAfter: number;
  #loadedAt: Millis = Number.POSITIVE_INFINITY;
  #ranDryAt: Millis = Number.NEGATIVE_INFINITY;
  #lostPackets = 0;
  #burstPackets = 0;
  #lastActivityAt: Millis = 0;
  #unansweredProbes = 0;
  #pingDue = false;

  constructor(options: SchemeOptions & { policy: AckPolicy }) {
    this.#policy = options.policy;
    this.controller = options.controller;
    this.outbox = new Outbox(options.peerWindow, options.origin);
    this.flight = new Flight(options.origin);
    this.rtt = new RttEstimator(options.rtt);
    this.mtu = new PathMtu(options.largestPacket);
    this.#dataLoss = new LossRate(500, options.origin);
    this.#ackLoss = new LossRate(100, options.origin);
    this.#roundEndsAfter = options.origin;
    this.frequency = new AckFrequency(this.#wantedAcks(true));
  }

  get wantsData(): boolean {
    return this.outbox.written - this.outbox.sent < worthHolding(this.controller);
  }

  get packetBytes(): number {
    return this.mtu.packetBytes;
  }

  get oldestSentAt(): Millis | undefined {
    return this.flight.oldestSentAt;
  }

  get probeTimeout(): Millis {
    return this.rtt.smoothed + Math.max(4 * this.rtt.variation, 2) + this.#policy.longestDelay(this.frequency.request);
  }

  ping(): void {
    this.#pingDue = true;
  }

  fill(out: Writer, now: Millis): boolean {
    const start = out.at;
    const segment = this.#writeFrames(out, now);
    if (out.at === start) return false;
    const size = out.at - start + PACKET_OVERHEAD;
    this.flight.onSent(size, segment, now);
    if (segment) this.#pacer.onSent(size, this.controller.pacingRate(now - this.#ranDryAt < BURSTY_FOR), now);
    this.#lastActivityAt = now;
    return true;
  }

  wakeAt(now: Millis): Millis {
    return Math.min(this.#hasRoomAndData() ? this.#pacer.readyAt(now) : Number.POSITIVE_INFINITY, this.#probeAt());
  }

  onFeedbackPacket(total: number, lost: number): void {
    this.#ackLoss.update(total, lost);
  }

  onAcknowledgment(frame: Acknowledgment, now: Millis): void {
    if (frame.type !== 'tack') throw violation('it sent a plain ACK where TACKs were agreed');
    const { tack } = frame;
    const { outbox, flight, rtt } = this;
    if (tack.largest > flight.last || tack.delivered > outbox.sent) throw violation('it acknowledged unsent data');
    if (tack.largest - tack.settled > MAX_UNSETTLED) throw violation('it leaves its losses unreported');
    outbox.onDelivered(tack.delivered);
    outbox.limit = Math.max(outbox.limit, tack.limit);
    const tail = tack.highest === undefined ? [] : [{ start: tack.highest, end: outbox.sent }];
    outbox.queueRepairs([
      // A whole gap list says it all, and knows when another copy has arrived.
      ...(tack.highest === undefined ? tack.lost : []).flatMap((packets) => flight.segmentsIn(packets)),
      ...[...tack.gaps, ...tail].flatMap((gap) => outbox.missingIn(gap, tack.settled)),
    ]);

    const batch = flight.batchUpTo(tack.largest);
    const departed = flight.onAcknowledged(tack.largest);
    this.mtu.onTack(tack, flight.settle(tack.settled, tack.lastLarge, BASE_PACKET_BYTES), now);
    const newlyLost = Math.max(0, tack.lostPackets - this.#lostPackets);
    this.#lostPackets += newlyLost;
    this.#dataLoss.update(tack.settled, tack.lostPackets);
    if (tack.timing) rtt.update(tack.timing, now);
    // Whatever the application did, a link whose queue never emptied was going as fast as it could.
    const queued = this.#queue.onTack(rtt, flight.bytes);
    const rate: RateSample | undefined =
      tack.rate?.kind === 'appLimited' && queued ? { ...tack.rate, kind: 'saturated' } : tack.rate;
    if (rate) this.#noteRate(rate);
    const roundEnded = tack.largest > this.#roundEndsAfter;
    if (roundEnded) this.#roundEndsAfter = flight.last;
    this.controller.onFeedback(
      {
        departed,
        inFlight: flight.bytes,
        batch,
        acknowledged: Math.max(0, departed - newlyLost * this.packetBytes),
        packetBytes: this.packetBytes,
        rate,
        rtt: rtt.smoothed,
        rttMin: rtt.min,
        newlyLost,
        // A round trip ago, and the reordering allowance before that.
        lostSentAt: now - rtt.smoothed - rtt.min / 4,
        queueDelay: rtt.queueDelay,
        loss: this.#dataLoss.value,
        ackInterval: this.frequency.request.interval,
        roundEnded,
      },
      now,
    );

    const frequentUntil = this.#loadedAt + Math.max(STARTUP_ACK_TIME, STARTUP_ACK_ROUNDS * rtt.min);
    const stale = flight.bytes > 0 && now - this.frequency.changedAt > this.#policy.refreshRtts * rtt.smoothed;
    this.frequency.onTack(tack, this.#wantedAcks(this.controller.startingUp && now < frequentUntil), stale, now);
    this.#lastActivityAt = now;
    // Behind a closed window every probe is answered, and they should still back off.
    if (outbox.delivered < outbox.limit) this.#unansweredProbes = 0;
  }

  stats(): SendingStats {
    return {
      ...this.counts,
      ...this.rtt.stats(),
      frequencyUpdates: this.frequency.updates,
      bandwidthMbps: toMbps(this.controller.bandwidth),
      deliveryMbps: toMbps(this.deliveryRate),
      // On a crowded channel, one measurement shows only a run of turns or a wait.
      linkMbps: toMbps((!this.controller.airWait && this.linkRate) || this.controller.bandwidth),
      airWaitMs: this.controller.airWait ?? 0,
      bytesInFlight: this.flight.bytes,
      ackIntervalMs: this.frequency.request.interval,
      packetBytes: this.packetBytes,
    };
  }

  #noteRate({ kind, rate }: RateSample): void {
    this.deliveryRate = rate;
    this.linkRate = kind === 'appLimited' ? Math.max(rate, this.linkRate ?? this.controller.bandwidth) : rate;
  }

  #writeFrames(out: Writer, now: Millis): Segment | undefined {
    const sendsData = this.#hasRoomAndData() && this.#pacer.readyAt(now) <= now;
    if (sendsData && this.#burstPackets > 0 && this.mtu.writeProbe(out, this.flight.last + 1, now)) return undefined;

    const end = out.at + this.mtu.packetBytes - PACKET_OVERHEAD;
    if (this.frequency.due) this.frequency.write(out, this.flight.last + 1);
    if (now >= this.#probeAt()) {
      this.#unansweredProbes++;
      if (this.outbox.delivered < this.outbox.sent) this.counts.timeouts++;
      this.#pingDue = true;
    }
    if (this.#pingDue) out.u8(StreamFrameType.ackNow);
    this.#pingDue = false;
    if (sendsData) return this.#writeData(out, end - out.at - DATA_HEADER_BYTES, now);

    const { outbox } = this;
    if (outbox.hasSendable) {
      if (!this.#hasRoomAndData()) this.#pacer.onIdle();
    } else if (!this.writerWaiting || outbox.sent < outbox.written) {
      this.#endBurst(out, now);
    }
    return undefined;
  }

  #writeData(out: Writer, room: number, now: Millis): Segment {
    const repair = this.outbox.hasRepairs;
    const segment = this.outbox.take(room, this.flight.last + 1, repair && this.#repairsTwice(now));
    this.outbox.writeFrame(out, segment, repair, this.#burstPackets++ === 0);
    this.counts.dataPackets++;
    if (repair) this.counts.retransmissions++;
    // The clock on Startup's frequent TACKs starts with real traffic, not with session setup.
    if (this.counts.dataPackets === 16) this.#loadedAt = now;
    return segment;
  }

  /** A lost repair holds a frame up for another round trip. With air to spare, a second copy is cheaper than that. */
  #repairsTwice(now: Millis): boolean {
    const loss = this.#dataLoss.value;
    return (
      loss > TWICE.fromLoss && loss < TWICE.toLoss && now - this.#ranDryAt < BURSTY_FOR && this.rtt.min > TWICE.fromRtt
    );
  }

  /** The receiver sees a loss only when a later packet arrives, so a tiny one follows each burst. */
  #endBurst(out: Writer, now: Millis): void {
    this.#pacer.onIdle();
    if (this.#burstPackets === 0) return;
    // On a clean path, doubling every lone message would cost more air than it saves time.
    if (this.#burstPackets > 1 || this.#dataLoss.value > 0.001) out.u8(StreamFrameType.endOfBurst);
    this.#burstPackets = 0;
    this.#ranDryAt = now;
  }

  #hasRoomAndData(): boolean {
    return this.outbox.hasSendable && this.flight.bytes < this.controller.window;
  }

  #probeAt(): Millis {
    if (this.outbox.delivered === this.outbox.written) return Number.POSITIVE_INFINITY;
    if (this.flight.bytes === 0 && this.outbox.hasSendable) return Number.POSITIVE_INFINITY;
    const timeout = this.probeTimeout;
    const backedOff = timeout * 2 ** Math.max(0, this.#unansweredProbes - PROMPT_PROBES);
    return this.#lastActivityAt + Math.min(backedOff, Math.max(timeout, LONGEST_PROBE_WAIT));
  }

  #wantedAcks(startingUp: boolean): AckRequest {
    return this.#policy.request({
      rttMin: this.rtt.min,
      bandwidth: this.controller.bandwidth,
      packetBytes: this.mtu.packetBytes,
      dataLoss: this.#dataLoss.value,
      ackLoss: this.#ackLoss.value,
      startingUp,
    });
  }
}
