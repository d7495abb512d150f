import { type BytesPerMs, type Millis, toMbps } from '../../base/units.ts';
import { WindowedFilter } from '../../base/windowed-filter.ts';
import type { CongestionController } from '../congestion/controller.ts';
import { violation } from '../errors.ts';
import type { SchemeOptions, SendingHalf } from '../scheme.ts';
import { Outbox, type Segment } from '../send/outbox.ts';
import { Pacer, worthHolding } from '../send/pacer.ts';
import { PathMtu } from '../send/path-mtu.ts';
import { RttEstimator } from '../send/rtt.ts';
import type { SendingStats } from '../stats.ts';
import type { Writer } from '../wire/codec.ts';
import type { Acknowledgment, RateSample } from '../wire/feedback-frames.ts';
import { PACKET_OVERHEAD } from '../wire/packet.ts';
import { DATA_HEADER_BYTES, StreamFrameType } from '../wire/stream-frames.ts';
import { TARR_REQUEST_BYTES, writeTarrRequest } from '../wire/tarr-option.ts';
import { RateSampler } from './rate-sampler.ts';
import type { AckRule, Departure, RateRequests } from './rule.ts';
import { Scoreboard, type Transmission } from './scoreboard.ts';
import { RetransmissionTimer } from './timers.ts';

/** Timeouts in a row after which large packets are taken to be the cause. */
const BLACK_HOLE_TIMEOUTS = 2;
/** Single samples are too noisy to set a bitrate by, so `linkMbps` is the best of this long. */
const LINK_MEMORY: Millis = 100;
const MAX_PINGS = 16;

/** A sender as TCP has it: it finds loss, and measures the rate and the RTT, from plain ACKs alone. */
export class TcpLikeSender implements SendingHalf {
  readonly outbox: Outbox;
  readonly rtt: RttEstimator;
  writerWaiting = false;
  readonly #controller: CongestionController;
  readonly #requests: RateRequests | undefined;
  readonly #mtu: PathMtu;
  readonly #timer: RetransmissionTimer;
  readonly #board = new Scoreboard();
  readonly #sampler = new RateSampler();
  readonly #pacer = new Pacer();
  readonly #link = new WindowedFilter('max');
  readonly #counts = { dataPackets: 0, retransmissions: 0, timeouts: 0 };
  readonly #pings: { packet: number; sentAt: Millis }[] = [];
  #deliveryRate: BytesPerMs = 0;
  #lastPacket: number;
  #roundEndsAfter: number;
  #repairedUpTo = 0;
  #lastSentAt: Millis = 0;
  #ack = { at: 0, spacing: 0 };
  #pingDue = false;
  /** A timer has fired, and its segment goes whatever the window and the pacer say. */
  #forced = false;

  constructor(options: SchemeOptions, rule: AckRule, requests?: RateRequests) {
    this.outbox = new Outbox(options.peerWindow, options.origin);
    this.rtt = new RttEstimator(options.rtt);
    this.#controller = options.controller;
    this.#requests = requests;
    this.#mtu = new PathMtu(options.largestPacket);
    this.#timer = new RetransmissionTimer(this.rtt, rule);
    this.#lastPacket = this.#roundEndsAfter = options.origin;
  }

  get wantsData(): boolean {
    return this.outbox.written - this.outbox.sent < worthHolding(this.#controller);
  }

  /** Every segment leaves room for the option, so that one still fits when it is sent again with it. */
  get packetBytes(): number {
    return this.#mtu.packetBytes - (this.#requests ? TARR_REQUEST_BYTES : 0);
  }

  get probeTimeout(): Millis {
    return this.#timer.timeout;
  }

  ping(): void {
    this.#pingDue = true;
  }

  fill(out: Writer, now: Millis): boolean {
    if (now >= this.#board.lossAt) this.#digest([], now);
    if (now >= this.#timerAt()) this.#onTimer(now);
    if (this.#pingDue) {
      this.#pingDue = false;
      out.u8(StreamFrameType.ackNow);
      if (this.#pings.push({ packet: ++this.#lastPacket, sentAt: now }) > MAX_PINGS) this.#pings.shift();
      return true;
    }
    const { outbox } = this;
    this.#forced &&= outbox.hasSendable;
    if (!this.#forced && !this.#hasRoomAndData()) {
      this.#pacer.onIdle();
      if (this.#ranDry() && this.#hasRoom()) this.#sampler.onRanDry(this.#board.bytesInFlight);
      return false;
    }
    if (!this.#forced && this.#pacer.readyAt(now) > now) return false;
    const probes = !this.#forced && this.#board.packetsInFlight > 0;
    if (probes && this.#mtu.writeProbe(out, this.#lastPacket + 1, now)) this.#lastPacket++;
    else this.#writeData(out, now);
    return true;
  }

  wakeAt(now: Millis): Millis {
    const sendAt = this.#hasRoomAndData() ? this.#pacer.readyAt(now) : Number.POSITIVE_INFINITY;
    return Math.min(sendAt, this.#board.lossAt, this.#timerAt());
  }

  onAcknowledgment(frame: Acknowledgment, now: Millis): void {
    if (frame.type !== 'ack') throw violation('it sent a TACK, which was not agreed');
    const { ack } = frame;
    const { outbox, rtt } = this;
    if (ack.delivered > outbox.sent || ack.blocks.some(({ end }) => end > outbox.sent))
      throw violation('it acknowledged unsent data');
    const acknowledged = this.#board.onAck(ack, rtt.min, now);
    for (const { segment } of acknowledged) if (segment.end > ack.delivered) outbox.cancelRepair(segment);
    outbox.onDelivered(ack.delivered);
    outbox.limit = Math.max(outbox.limit, ack.limit);
    this.#mtu.onReport(ack.lastProbe, this.#board.newest.packet);

    const ping = this.#pings.splice(0, this.#pings.findIndex(({ packet }) => packet === ack.lastPing) + 1).at(-1);
    if (ping) rtt.sample(now - ping.sentAt, now - ping.sentAt, now);
    if (acknowledged.length > 0) this.#digest(acknowledged, now);
  }

  get oldestSentAt(): Millis | undefined {
    return this.#board.oldestSentAt;
  }

  stats(): SendingStats {
    return {
      ...this.#counts,
      ...this.rtt.stats(),
      frequencyUpdates: 0,
      bandwidthMbps: toMbps(this.#controller.bandwidth),
      deliveryMbps: toMbps(this.#deliveryRate),
      linkMbps: toMbps(this.#link.best ?? this.#controller.bandwidth),
      airWaitMs: 0,
      bytesInFlight: this.#board.bytesInFlight,
      ackIntervalMs: this.#ack.spacing,
      packetBytes: this.packetBytes,
    };
  }

  /** Tells the controller what an ACK, or the wait for a late one, has shown. */
  #digest(acknowledged: Transmission[], now: Millis): void {
    const { rtt, packetBytes } = this;
    const board = this.#board;
    let [newest, bytes] = [acknowledged[0], 0];
    for (const sent of acknowledged) {
      bytes += sent.size;
      if (sent.packet > (newest?.packet ?? 0)) newest = sent;
    }
    // A repair's ACK may be the answer to either copy, so it cannot lower RTTmin. After an outage there is nothing else to go by.
    const sample = newest && Math.max(now - newest.sentAt, newest.repair ? rtt.min : 0);
    if (sample !== undefined) rtt.sample(sample, sample, now);
    const rate = newest && this.#sampler.onAck(newest, bytes, rtt.min, now);
    if (rate) this.#noteRate(rate, now);
    if (newest) this.#onProgress(now);
    const before = board.bytesInFlight;
    const lost = board.takeLost(rtt, now);
    this.outbox.queueRepairs(lost);
    if (!newest && lost.length === 0) return;
    const roundEnded = board.newest.packet > this.#roundEndsAfter;
    if (roundEnded) this.#roundEndsAfter = this.#lastPacket;
    this.#controller.onFeedback(
      {
        acknowledged: bytes,
        departed: bytes + before - board.bytesInFlight,
        inFlight: board.bytesInFlight,
        rate,
        rtt: rtt.smoothed,
        rttMin: rtt.min,
        queueDelay: rtt.queueDelay,
        packetBytes,
        roundEnded,
        newlyLost: lost.length,
        lostSentAt: board.lostSentAt,
        loss: 0,
        ackInterval: 0,
      },
      now,
    );
  }

  #onProgress(now: Millis): void {
    const gap = now - Math.max(this.#ack.at, this.#timer.startedAt);
    this.#ack = { at: now, spacing: this.#ack.spacing + (gap - this.#ack.spacing) / 8 };
    this.#timer.onProgress(now);
  }

  #noteRate({ kind, rate }: RateSample, now: Millis): void {
    this.#deliveryRate = rate;
    if (kind === 'appLimited' && rate <= (this.#link.best ?? this.#controller.bandwidth)) return;
    this.#link.add(rate, now, Math.max(LINK_MEMORY, 2 * this.rtt.smoothed));
  }

  #onTimer(now: Millis): void {
    const board = this.#board;
    const kind = this.#timer.fire(now);
    // With nothing in flight it is the peer's window that is closed, and news of its opening may have been lost.
    this.#pingDue ||= board.packetsInFlight === 0;
    if (board.packetsInFlight === 0) return;
    this.#counts.timeouts++;
    this.#forced = true;
    if (kind === 'timeout') {
      this.#controller.onTimeout?.(now);
      this.outbox.queueRepairs(board.takeAll());
      if (this.#timer.timeouts >= BLACK_HOLE_TIMEOUTS) this.#mtu.fallBack(now);
    } else if (!this.outbox.hasSendable && board.last) {
      this.outbox.queueRepairs([board.last]);
    }
  }

  #writeData(out: Writer, now: Millis): void {
    const { outbox } = this;
    const board = this.#board;
    const [start, packet, repair] = [out.at, ++this.#lastPacket, outbox.hasRepairs];
    const repairsOutstanding = outbox.delivered < this.#repairedUpTo;
    const segment = outbox.take(this.packetBytes - PACKET_OVERHEAD - DATA_HEADER_BYTES, packet);
    if (board.packetsInFlight === 0) this.#timer.startedAt = now;
    const kind = !repair ? 'new' : this.#forced ? 'timeout' : 'repair';
    const rate = this.#requests?.next(this.#departure(packet, kind, repairsOutstanding), now);
    if (rate !== undefined) writeTarrRequest(out, rate);
    outbox.writeFrame(out, segment, repair, false);

    const size = out.at - start + PACKET_OVERHEAD;
    const delivery = this.#sampler.onSent(board.packetsInFlight === 0, now);
    board.onSent({ segment, packet, size, sentAt: now, repair, inFlight: true, delivery });
    this.#pacer.onSent(size, this.#controller.pacingRate(false), now);
    this.#count(segment, repair);
    this.#lastSentAt = now;
    this.#forced = false;
  }

  #count(segment: Segment, repair: boolean): void {
    this.#counts.dataPackets++;
    if (!repair) return;
    this.#counts.retransmissions++;
    this.#repairedUpTo = Math.max(this.#repairedUpTo, segment.end);
  }

  #departure(packet: number, kind: Departure['kind'], repairsOutstanding: boolean): Departure {
    return {
      packet,
      kind,
      repairsOutstanding,
      last: this.#ranDry(),
      controller: this.#controller,
      packetBytes: this.packetBytes,
      rtt: this.rtt.smoothed,
      peerWindow: this.outbox.limit - this.outbox.delivered,
      waitingSince: this.#timer.startedAt,
      acknowledged: this.#board.newestOriginal,
    };
  }

  #ranDry(): boolean {
    return !this.writerWaiting && this.outbox.sent === this.outbox.written && !this.outbox.hasRepairs;
  }

  /** Whole packets, as TCP counts them. */
  #hasRoom(): boolean {
    const { bytesInFlight } = this.#board;
    return bytesInFlight === 0 || bytesInFlight + this.packetBytes <= this.#controller.window;
  }

  #hasRoomAndData(): boolean {
    return this.outbox.hasSendable && this.#hasRoom();
  }

  #timerAt(): Millis {
    const { packetsInFlight } = this.#board;
    if (packetsInFlight > 0) return this.#timer.dueAt(packetsInFlight, this.#lastSentAt);
    const blocked = this.outbox.delivered < this.outbox.written && !this.outbox.hasSendable;
    return blocked ? this.#timer.startedAt + this.#timer.timeout : Number.POSITIVE_INFINITY;
  }
}
