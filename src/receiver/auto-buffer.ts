import type { Millis } from '../transport/units.ts';
import { WindowedFilter } from '../transport/windowed-filter.ts';

/** How long a late frame keeps the buffer up. */
const MEMORY: Millis = 1500;
/** Lateness that came back in a quarter of this many seconds is covered for longer, up to two frame intervals of it. */
const LONG_MEMORY_SECONDS = 20;
/** The next late frame may be a little later than the last. */
const HEADROOM = 1.2;
/** A frame this much later than the one before met an outage, which no buffer worth having would hide. */
const OUTAGE: Millis = 120;
const LARGEST: Millis = 300;
/** Lateness that is climbing is taken to climb for this many frames more, so a fade slows the picture and does not stop it. */
const FORESIGHT = 2;
/** The buffer shrinks by this share of the time that passes. */
const SHRINK_RATE = 0.25;

/** The least buffer with which none of the recent frames would have stalled. */
export class AutoBuffer {
  value: Millis = 0;
  readonly #frameInterval: Millis;
  readonly #lateness = new WindowedFilter('max');
  /** The worst lateness in each recent second. */
  readonly #seconds: Millis[] = [];
  #second = Number.NaN;
  #jitter: Millis = 0;
  #lastLateness: Millis = 0;
  #catchingUp = false;
  #updatedAt: Millis = 0;

  constructor(frameInterval: Millis) {
    this.#frameInterval = frameInterval;
  }

  /** `lateness`: a frame's transit time above the least. */
  update(lateness: Millis, now: Millis): void {
    // The frames queued behind an outage are late because of it, down to the last.
    const covered = (this.value + this.#frameInterval) / HEADROOM;
    const rise = lateness - this.#lastLateness;
    this.#lastLateness = lateness;
    this.#catchingUp = this.#catchingUp ? lateness > covered : rise > OUTAGE + this.#frameInterval;
    const sample = this.#catchingUp ? 0 : Math.min(LARGEST, HEADROOM * lateness);
    const climbing = !this.#catchingUp && rise > this.#frameInterval / 2;
    const foreseen = climbing ? lateness + FORESIGHT * Math.min(rise, 1.5 * this.#frameInterval) : 0;
    this.#lateness.add(sample, now, MEMORY);
    this.#remember(Math.min(sample, 2 * this.#frameInterval), now);
    // A frame may be one interval past due before that is a stall.
    const needed = Math.max(this.#lateness.best ?? 0, this.#jitter, foreseen) - this.#frameInterval;
    this.value = Math.max(0, needed, this.value - SHRINK_RATE * (now - this.#updatedAt));
    this.#updatedAt = now;
  }

  #remember(sample: Millis, now: Millis): void {
    const seconds = this.#seconds;
    if (Math.floor(now / 1000) !== this.#second) {
      this.#second = Math.floor(now / 1000);
      this.#jitter = seconds.toSorted((a, b) => b - a)[Math.max(1, seconds.length >> 2)] ?? 0;
      if (seconds.unshift(0) > LONG_MEMORY_SECONDS) seconds.pop();
    }
    seconds[0] = Math.max(seconds[0] ?? 0, sample);
  }
}
