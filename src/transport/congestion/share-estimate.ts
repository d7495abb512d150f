import type { BytesPerMs, Millis } from '../../base/units.ts';
import { WindowedFilter } from '../../base/windowed-filter.ts';
import { LEAST_BANDWIDTH } from './bandwidth-estimate.ts';
import type { CongestionSample } from './controller.ts';

/** Samples are pooled over this many mean waits, so that each pool holds both waits and runs of turns. */
const POOL_WAITS = 1.5;
/** The greatest pool is remembered for this many. */
const FILTER_WAITS = 12;
/** This many samples in a row, so far under the estimate and behind a queue, are a fade. A wait spoils only two. */
const FADE = { samples: 6, ratio: 0.4 } as const;

/**
 * A flow's share of a crowded channel. One sample there shows a run of turns at several times the share, or a wait at
 * a fraction of it, so the maximum is taken of pooled samples.
 */
export class ShareEstimate {
  readonly #filter = new WindowedFilter('max');
  /** Stands in until the first pool is full. */
  readonly #guess: BytesPerMs;
  /** Oldest first. */
  readonly #pool: { bytes: number; time: Millis }[] = [];
  /** Bytes that have departed since the last sample. */
  #unsampled = 0;
  /** In waits. It moves only while the flow has a queue: a lighter one leaves its turns part empty, and reads low. */
  #clock = 0;
  #lastSampleAt: Millis = Number.NEGATIVE_INFINITY;
  /** The latest rates, for as long as all have been low. */
  #low: BytesPerMs[] = [];

  constructor(guess: BytesPerMs) {
    this.#guess = guess;
  }

  /** A fade only hides the share, which is back with the first good sample. */
  get value(): BytesPerMs {
    return Math.max(LEAST_BANDWIDTH, this.#low.length < FADE.samples ? this.#share : Math.max(...this.#low));
  }

  get #share(): BytesPerMs {
    return this.#filter.best ?? this.#guess;
  }

  update({ rate: sample, departed, queueDelay, ackInterval }: CongestionSample, wait: Millis, now: Millis): void {
    this.#unsampled += departed;
    if (!sample || sample.rate <= 0 || this.#unsampled === 0) return;
    const bytes = this.#unsampled;
    this.#unsampled = 0;
    if (sample.kind === 'appLimited' && sample.rate <= this.value) return;

    const queued = queueDelay > ackInterval;
    if (queued || sample.kind === 'saturated') this.#clock += Math.min(1, (now - this.#lastSampleAt) / wait);
    this.#lastSampleAt = now;
    const pooled = this.#addToPool(bytes, sample.rate, POOL_WAITS * wait);
    if (pooled !== undefined) this.#filter.add(pooled, this.#clock, FILTER_WAITS);
    const low = queued && sample.rate < FADE.ratio * this.#share;
    this.#low = low ? [...this.#low, sample.rate].slice(-FADE.samples) : [];
  }

  /** Returns the rate over the latest `span`, once the pool reaches that far. */
  #addToPool(bytes: number, rate: BytesPerMs, span: Millis): BytesPerMs | undefined {
    this.#pool.push({ bytes, time: bytes / rate });
    const total = { bytes: 0, time: 0 };
    const oldest = this.#pool.findLastIndex((part) => {
      total.bytes += part.bytes;
      total.time += part.time;
      return total.time >= span;
    });
    if (oldest < 0) return undefined;
    this.#pool.splice(0, oldest);
    return total.bytes / total.time;
  }
}
