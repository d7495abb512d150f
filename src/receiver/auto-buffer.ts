import type { Millis } from '../transport/units.ts';
import { WindowedFilter } from '../transport/windowed-filter.ts';

/** How long a late frame keeps the buffer up. */
const MEMORY: Millis = 1500;
/** Lateness of up to two frame intervals is remembered longer: covering it costs a delay that nobody sees. */
const LONG_MEMORY: Millis = 20_000;
/** The next late frame may be a little later than the last. */
const HEADROOM = 1.2;
/** A frame later than this met an outage, which no buffer worth having would hide. */
const OUTAGE: Millis = 120;
/** The buffer shrinks by this share of the time that passes. */
const SHRINK_RATE = 0.25;

/** The least buffer with which none of the recent frames would have stalled. */
export class AutoBuffer {
  value: Millis = 0;
  readonly #frameInterval: Millis;
  readonly #lateness = new WindowedFilter('max');
  readonly #jitter = new WindowedFilter('max');
  #catchingUp = false;
  #updatedAt: Millis = 0;

  constructor(frameInterval: Millis) {
    this.#frameInterval = frameInterval;
  }

  /** `lateness`: a frame's transit time above the least. */
  update(lateness: Millis, now: Millis): void {
    // The frames queued behind an outage are late because of it, down to the last.
    const covered = (this.value + this.#frameInterval) / HEADROOM;
    this.#catchingUp = lateness > (this.#catchingUp ? covered : OUTAGE + this.#frameInterval);
    const sample = this.#catchingUp ? 0 : HEADROOM * lateness;
    this.#lateness.add(sample, now, MEMORY);
    this.#jitter.add(Math.min(sample, 2 * this.#frameInterval), now, LONG_MEMORY);
    // A frame may be one interval past due before that is a stall.
    const needed = Math.max(this.#lateness.best ?? 0, this.#jitter.best ?? 0) - this.#frameInterval;
    this.value = Math.max(0, needed, this.value - SHRINK_RATE * (now - this.#updatedAt));
    this.#updatedAt = now;
  }
}
