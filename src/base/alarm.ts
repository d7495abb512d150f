import type { Millis } from './units.ts';

/** The longest delay that `setTimeout` takes. */
const LONGEST_DELAY: Millis = 2 ** 31 - 1;

/** One timer for a deadline that keeps moving. It may ring early, so the callback must look at the clock. */
export class Alarm {
  readonly #ring: () => void;
  #timer: NodeJS.Timeout | undefined;
  #at: Millis = Number.POSITIVE_INFINITY;
  #keepsProcess = true;

  constructor(ring: () => void) {
    this.#ring = ring;
  }

  /** Rings no later than `at`, on the clock of `performance.now()`. */
  set(at: Millis): void {
    if (at >= this.#at) return;
    this.cancel();
    this.#at = at;
    const delay = Math.min(Math.max(1, at - performance.now()), LONGEST_DELAY);
    this.#timer = setTimeout(() => {
      this.#at = Number.POSITIVE_INFINITY;
      this.#ring();
    }, delay);
    if (!this.#keepsProcess) this.#timer.unref();
  }

  cancel(): void {
    clearTimeout(this.#timer);
    this.#at = Number.POSITIVE_INFINITY;
  }

  /** Lets the process exit while the alarm is set. */
  unref(): void {
    this.#keepsProcess = false;
    this.#timer?.unref();
  }
}
