import type { Millis } from '../../base/units.ts';
import type { CongestionSample } from './controller.ts';

/** A lone flow drains its queue to well under this in every cycle. */
const SHARED_QUEUE: Millis = 15;
/** Video's bursts leave the link between them, and a queue that stands behind them is a fade. */
const BURSTY_FOR: Millis = 2000;
const EVERY: Millis = 4000;
const LONGEST: Millis = 400;
/** An RTT that falls by less is not falling. */
const FALL: Millis = 1;

/**
 * Flows that share a queue never see it empty, so the later one takes it for part of the path and keeps a
 * larger window for good. Now and then such a flow all but stops, for as long as that makes the RTT fall.
 */
export class StandBack {
  #leastQueue: Millis = 0;
  #startedAt: Millis = Number.NEGATIVE_INFINITY;
  #burstAt: Millis = Number.NEGATIVE_INFINITY;
  #fell = { to: 0, at: 0 };

  onFeedback({ rttMin, queueDelay, rate }: CongestionSample, now: Millis): void {
    if (rate?.kind === 'train') this.#burstAt = now;
    this.#leastQueue = Math.min(this.#leastQueue, queueDelay);
    if (rttMin + queueDelay < this.#fell.to - FALL) this.#fell = { to: rttMin + queueDelay, at: now };
  }

  /** At the start of each cycle: whether to spend it standing back. */
  begins({ rttMin, queueDelay }: CongestionSample, now: Millis): boolean {
    const shared = this.#leastQueue > Math.max(SHARED_QUEUE, rttMin / 2);
    const due = shared && now - this.#burstAt > BURSTY_FOR && now - this.#startedAt > EVERY;
    this.#leastQueue = Number.POSITIVE_INFINITY;
    if (!due) return false;
    this.#startedAt = now;
    this.#fell = { to: rttMin + queueDelay, at: now };
    return true;
  }

  isOver({ rttMin, queueDelay }: CongestionSample, step: Millis, now: Millis): boolean {
    return now - this.#fell.at > rttMin + queueDelay + step || now - this.#startedAt > LONGEST;
  }
}
