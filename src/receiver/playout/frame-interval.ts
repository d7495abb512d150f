import type { Millis } from '../../base/units.ts';

/** The rate is the median of this many steps, so one long or short frame does not change it. */
const STEPS = 9;
/** Times rounded to the millisecond differ by less than this share at any usual rate. */
const TOLERANCE = 0.15;

/** Follows the time from one frame to the next, for a source whose items each have their own rate. */
export class FrameInterval {
  value: Millis;
  readonly #steps: Millis[] = [];
  #last: { index: number; dts: Millis } | undefined;

  constructor(announced: Millis) {
    this.value = announced;
  }

  add({ index, dts }: { index: number; dts: Millis }): void {
    const last = this.#last;
    this.#last = { index, dts };
    if (!last || index <= last.index || dts <= last.dts) return;
    if (this.#steps.push((dts - last.dts) / (index - last.index)) > STEPS) this.#steps.shift();
    const median = this.#steps.toSorted((a, b) => a - b)[STEPS >> 1] ?? this.value;
    if (this.#steps.length === STEPS && Math.abs(median - this.value) > TOLERANCE * this.value) this.value = median;
  }

  /** The picture is still or paused, so the time to the next frame says nothing of the rate. */
  interrupt(): void {
    this.#last = undefined;
  }
}
