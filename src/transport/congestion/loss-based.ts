import type { BytesPerMs, Millis } from '../../base/units.ts';
import { BASE_PACKET_BYTES } from '../wire/packet.ts';
import type { CongestionController, CongestionSample } from './controller.ts';

/** RFC 6928. */
export const INITIAL_SEGMENTS = 10;
/** Linux's pacing: a window in half a round trip in slow start, and in five sixths of one after it. */
const PACED_OVER = { slowStart: 0.5, avoidance: 1 / 1.2 } as const;
/** A flight this close to the window has filled it. */
const SLACK_SEGMENTS = 2;

/** What sets one loss-based controller apart. Windows are in segments. */
export interface WindowGrowth {
  /** The window after an ACK in slow start, and whether slow start ends there. */
  slowStart(window: number, acknowledged: number, sample: CongestionSample): { window: number; over: boolean };
  avoid(window: number, acknowledged: number, sample: CongestionSample, now: Millis): number;
  /** The threshold after a loss, or a timeout. */
  reduce(window: number, timeout: boolean): number;
  /** The application left the window unfilled for this long. */
  onIdle?(time: Millis): void;
}

export interface Pacing {
  paced: boolean;
  /** The share of a round trip that a window is spread over, if not Linux's. */
  pacedOver?: number | undefined;
}

/** Slow start, congestion avoidance (RFC 5681) and proportional rate reduction (RFC 6937), around one law of growth. */
export class LossBased implements CongestionController {
  readonly #growth: WindowGrowth;
  readonly #pacing: Pacing;
  #segments = INITIAL_SEGMENTS;
  #threshold = Number.POSITIVE_INFINITY;
  #packetBytes = BASE_PACKET_BYTES;
  #rtt: Millis;
  #ackInterval: Millis = 0;
  #lastAt: Millis = 0;
  /** The most segments in flight in this round and the last. */
  #fullest = { now: 0, before: 0 };
  /** Lasts until the flight that met the loss has left the network. In bytes. */
  #recovery: { flight: number; departed: number; delivered: number; allowed: number } | undefined;
  #reducedAt: Millis = Number.NEGATIVE_INFINITY;
  #timedOut = false;

  constructor(growth: WindowGrowth, pacing: Pacing, rtt: Millis) {
    this.#growth = growth;
    this.#pacing = pacing;
    this.#rtt = Math.max(rtt, 1);
  }

  get window(): number {
    return this.#recovery?.allowed ?? this.#segments * this.#packetBytes;
  }

  get bandwidth(): BytesPerMs {
    return (this.#segments * this.#packetBytes) / (this.#rtt + this.#ackInterval);
  }

  get startingUp(): boolean {
    return this.#segments < this.#threshold;
  }

  pacingRate(): BytesPerMs {
    const { paced, pacedOver } = this.#pacing;
    if (!paced) return Number.POSITIVE_INFINITY;
    const early = this.#segments < this.#threshold / 2;
    return this.bandwidth / (pacedOver ?? (early ? PACED_OVER.slowStart : PACED_OVER.avoidance));
  }

  onFeedback(sample: CongestionSample, now: Millis): void {
    const { inFlight, departed, acknowledged, packetBytes } = sample;
    [this.#rtt, this.#ackInterval, this.#packetBytes] = [sample.rtt, sample.ackInterval, packetBytes];
    if (acknowledged > 0) this.#timedOut = false;
    if (sample.roundEnded) this.#fullest = { now: 0, before: this.#fullest.now };
    this.#fullest.now = Math.max(this.#fullest.now, (inFlight + departed) / packetBytes);

    // Losses in a flight that the window has already answered for are one event.
    if (sample.newlyLost > 0 && sample.lostSentAt >= this.#reducedAt) {
      this.#reducedAt = now;
      this.#segments = this.#threshold = this.#growth.reduce(this.#segments, false);
      this.#recovery = { flight: inFlight + departed, departed: 0, delivered: 0, allowed: 0 };
    }
    // A full window brings feedback in every round trip. A longer wait was a pause.
    const filled = this.#filled();
    this.#growth.onIdle?.(Math.max(0, now - this.#lastAt - (filled ? sample.rtt + sample.ackInterval : 0)));
    if (this.#recovery) this.#recover(sample);
    else if (filled && this.startingUp) this.#slowStart(sample);
    else if (filled) this.#segments = this.#growth.avoid(this.#segments, acknowledged / packetBytes, sample, now);
    this.#lastAt = now;
  }

  onTimeout(now: Millis): void {
    // A second timeout of the same segment says nothing new of the threshold.
    if (!this.#timedOut) this.#threshold = this.#growth.reduce(this.#segments, true);
    this.#timedOut = true;
    this.#reducedAt = now;
    this.#segments = 1;
    this.#recovery = undefined;
  }

  /** A window that is not used has not been shown to be safe, and does not grow (RFC 7661). */
  #filled(): boolean {
    const fullest = Math.max(this.#fullest.now, this.#fullest.before);
    return this.startingUp ? this.#segments < 2 * fullest : this.#segments <= fullest + SLACK_SEGMENTS;
  }

  #slowStart(sample: CongestionSample): void {
    const { window, over } = this.#growth.slowStart(this.#segments, sample.acknowledged / sample.packetBytes, sample);
    this.#segments = Math.min(window, this.#threshold);
    if (over) this.#threshold = this.#segments;
  }

  #recover({ inFlight, departed, acknowledged, packetBytes }: CongestionSample): void {
    const state = this.#recovery;
    if (!state) return;
    state.departed += departed;
    state.delivered += acknowledged;
    const sent = inFlight + state.departed - state.flight;
    const target = this.#threshold * packetBytes;
    const more =
      inFlight > target
        ? (state.delivered * target) / state.flight - sent
        : Math.min(target - inFlight, Math.max(state.delivered - sent, acknowledged) + packetBytes);
    // The first repair goes at once.
    state.allowed = inFlight + Math.max(more, sent <= 0 ? packetBytes : 0);
    if (state.departed >= state.flight || inFlight === 0) this.#recovery = undefined;
  }
}
