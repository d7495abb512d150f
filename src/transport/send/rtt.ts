import type { Millis } from '../../base/units.ts';
import { WindowedFilter } from '../../base/windowed-filter.ts';
import type { SendingStats } from '../stats.ts';
import { fromStamp } from '../wire/codec.ts';
import type { Echo, Tack } from '../wire/feedback-frames.ts';

/** τ of TACK V-B. */
const MIN_WINDOW: Millis = 10_000;
/** Keeps a sample positive when the two clocks' rates differ. */
const LEAST: Millis = 0.01;

/** The least and the smoothed round-trip time. */
export class RttEstimator {
  smoothed: Millis;
  variation: Millis;
  /** How far the last TACK's quickest packet was above RTTmin. */
  queueDelay: Millis = 0;
  readonly #min = new WindowedFilter('min');
  #sampled = false;

  /** `guess` stands in until the first sample. */
  constructor(guess: Millis) {
    this.smoothed = Math.max(guess, LEAST);
    this.variation = guess / 2;
  }

  get min(): Millis {
    return this.#min.best ?? this.smoothed;
  }

  /** A TACK's samples are each corrected by the time that the receiver held the packet. */
  update(timing: NonNullable<Tack['timing']>, now: Millis): void {
    const rttOf = (echo: Echo): Millis => now - fromStamp(echo.stamp, now) - echo.delay;
    this.sample(rttOf(timing.quickest), rttOf(timing.newest), now);
  }

  sample(quickest: Millis, newest: Millis, now: Millis): void {
    this.#min.add(Math.max(LEAST, quickest), now, MIN_WINDOW);
    this.queueDelay = Math.max(LEAST, quickest) - this.min;

    // RFC 6298's weights.
    const latest = Math.max(LEAST, newest);
    this.variation += this.#sampled ? (Math.abs(latest - this.smoothed) - this.variation) / 4 : 0;
    this.smoothed += (latest - this.smoothed) / (this.#sampled ? 8 : 1);
    this.#sampled = true;
  }

  stats(): Pick<SendingStats, 'rttMs' | 'rttMinMs' | 'queueDelayMs'> {
    return { rttMs: this.smoothed, rttMinMs: this.min, queueDelayMs: this.queueDelay };
  }
}
