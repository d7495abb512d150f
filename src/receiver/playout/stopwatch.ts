import type { Millis } from '../../base/units.ts';
import type { ClockSync } from '../../protocol/clock-sync.ts';
import type { Pauses } from './pauses.ts';

/** The clock that the metrics use: this device's, but it stands still while the picture on the screen is a paused one. */
export class Stopwatch {
  readonly #pauses: Pauses;
  readonly #clock: Pick<ClockSync, 'withoutDrift'>;
  /** The last frame shown. `delay` is from the source's clock to this device's, and `stopped` the time left out before it. */
  #shown: { dts: Millis; at: Millis; delay: Millis; stopped: Millis } | undefined;

  constructor(pauses: Pauses, clock: Pick<ClockSync, 'withoutDrift'>) {
    this.#pauses = pauses;
    this.#clock = clock;
  }

  /** What it reads at `time`, if no other frame is shown before then. */
  read(time: Millis): Millis {
    return time - this.#stoppedBefore(time);
  }

  /** Whether it stands still at some moment between the two. */
  stopsBetween(from: Millis, to: Millis): boolean {
    return this.#stoppedBefore(to) > this.#stoppedBefore(from);
  }

  /** What it read when the last frame was shown. */
  get lastShown(): Millis {
    return this.#shown ? this.#shown.at - this.#shown.stopped : Number.NEGATIVE_INFINITY;
  }

  #stoppedBefore(time: Millis): Millis {
    if (!this.#shown) return 0;
    const { dts, at, delay, stopped } = this.#shown;
    const steady = time - delay;
    const sourceTime = steady - (this.#clock.withoutDrift(steady) - steady);
    const paused = this.#pauses.before(sourceTime) - this.#pauses.before(dts);
    // Taken from the time played, since over a long pause the two clocks drift apart.
    return paused > 0 ? stopped + (time - at) - (sourceTime - dts - paused) : stopped;
  }

  onShown(dts: Millis, now: Millis): void {
    this.#shown = { dts, at: now, delay: now - this.#clock.withoutDrift(dts), stopped: this.#stoppedBefore(now) };
  }

  /** A clock has stood still, and the frame with this `dts` is now due at `dueAt`. A sleep in a pause is part of it. */
  onClockStep(dts: Millis, dueAt: Millis): void {
    if (this.#shown && this.#pauses.before(dts) > this.#pauses.before(this.#shown.dts))
      this.#shown.delay = dueAt - this.#clock.withoutDrift(dts);
  }
}
