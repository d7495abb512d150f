import type { Millis } from '../../base/units.ts';
import { ASSUMED_FPS } from '../../ffmpeg/probe.ts';

const MAX_FPS = 240;
/** The rate is that of the last so many frames. */
const WINDOW = 24;
/** It has risen when it is this many times what it was. */
const RISE = 1.15;

/** The highest rate that a publisher has kept up. A picture that rests has not changed its rate. */
export class FrameRate {
  readonly #intervals: Millis[] = [];
  #last: Millis | undefined;
  #first: number | undefined;
  #highest = 0;

  add(dts: Millis): void {
    // The timeline puts frames whose times overlap 1 ms apart.
    const interval = dts - (this.#last ?? dts);
    this.#last = dts;
    if (interval < 1000 / MAX_FPS - 1) return;
    if (this.#intervals.push(interval) > WINDOW) this.#intervals.shift();
    if (this.#intervals.length < WINDOW) return;
    const rate = rateOf(this.#intervals, 0.2);
    if (rate !== undefined && rate > RISE * Math.max(this.#highest, this.#first ?? 0)) this.#highest = rate;
  }

  /** Fixes the rate to start with, from the frames so far. `stated` is believed unless they are plainly faster or slower. */
  start(stated: number | undefined): void {
    const measured = rateOf(this.#intervals, 1);
    const believed = stated && stated >= 1 && stated <= MAX_FPS && Math.abs((measured ?? stated) / stated - 1) < 0.1;
    this.#first ??= believed ? stated : (measured ?? ASSUMED_FPS);
  }

  get fps(): number {
    const first = this.#first ?? ASSUMED_FPS;
    return this.#highest > RISE * first ? this.#highest : first;
  }
}

/** From the intervals near the median, since times may be in whole ms. Undefined if a greater share than `odd` are not near it. */
function rateOf(intervals: Millis[], odd: number): number | undefined {
  const median = intervals.toSorted((a, b) => a - b)[(intervals.length - 1) >> 1] ?? 0;
  const usual = intervals.filter((interval) => Math.abs(interval - median) <= 1 + median / 10);
  if (usual.length === 0 || usual.length < (1 - odd) * intervals.length) return undefined;
  const rate = (1000 * usual.length) / usual.reduce((sum, interval) => sum + interval, 0);
  const ntsc = Math.round(rate) / 1.001;
  if (Math.abs(rate / ntsc - 1) < 1e-4) return ntsc;
  return rate < 15 ? Math.max(1, Math.round(2 * rate) / 2) : Math.round(rate);
}
