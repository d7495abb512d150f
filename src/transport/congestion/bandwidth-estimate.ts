import type { BytesPerMs, Millis } from '../../base/units.ts';
import { WindowedFilter } from '../../base/windowed-filter.ts';
import type { CongestionSample } from './controller.ts';

/** The paper's Miracast setting for the maximum filter (VII-D), in TACK intervals. */
const FILTER_STEPS = 20;
/** Samples this far under the estimate, with a queue standing, are a fade... */
const FADE_RATIO = 0.6;
/** ...once they have lasted this many steps. A silence spoils the samples of only two. */
const FADE_STEPS = 3.5;
/** 96 kbit/s: enough for the samples to keep coming. */
export const LEAST_BANDWIDTH: BytesPerMs = 12;

/** The link's rate: the greatest recent delivery rate, dropped early when the link fades. */
export class BandwidthEstimate {
  readonly #filter = new WindowedFilter('max');
  /** Stands in until a sample has shown what the link can do. */
  #guess: BytesPerMs;
  /** In steps. It moves only with samples, so an idle spell or an outage forgets nothing. */
  #clock = 0;
  #lastSampleAt: Millis = Number.NEGATIVE_INFINITY;
  #fade: { since: number; best: BytesPerMs } | undefined;

  constructor(guess: BytesPerMs) {
    this.#guess = guess;
  }

  get value(): BytesPerMs {
    return Math.max(LEAST_BANDWIDTH, this.#filter.best ?? this.#guess);
  }

  /** `gain`: the share of the estimate at which the sampled packets were sent, if under 1. */
  update({ rate: sample, queueDelay }: CongestionSample, step: Millis, now: Millis, gain = 1): void {
    if (!sample) return;
    if (sample.kind === 'appLimited') {
      if (sample.rate <= this.value) return;
      this.#guess = sample.rate;
      if (this.#filter.best === undefined) return;
    }
    this.#clock += gain * Math.min(2, (now - this.#lastSampleAt) / step);
    this.#lastSampleAt = now;
    this.#filter.add(sample.rate, this.#clock, FILTER_STEPS);

    if (sample.rate > this.value * gain * FADE_RATIO || queueDelay < step) {
      this.#fade = undefined;
      return;
    }
    this.#fade ??= { since: this.#clock, best: 0 };
    this.#fade.best = Math.max(this.#fade.best, sample.rate);
    if (this.#clock - this.#fade.since < FADE_STEPS) return;
    this.#filter.clear();
    this.#filter.add(this.#fade.best, this.#clock, FILTER_STEPS);
    this.#fade = undefined;
  }
}
