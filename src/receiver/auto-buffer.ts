import type { Millis } from '../transport/units.ts';
import { WindowedFilter } from '../transport/windowed-filter.ts';

/** How long a late frame keeps the buffer up. */
const MEMORY: Millis = 2000;
/** A frame later than this met an outage, which no buffer worth having would hide. */
const OUTAGE: Millis = 120;
/** The buffer shrinks by this share of the time that passes: too gently to see. */
const SHRINK_RATE = 0.1;

/** The least buffer with which none of the recent frames would have stalled. */
export class AutoBuffer {
  value: Millis = 0;
  readonly #frameInterval: Millis;
  readonly #lateness = new WindowedFilter('max');
  #catchingUp = false;
  #updatedAt: Millis = 0;

  constructor(frameInterval: Millis) {
    this.#frameInterval = frameInterval;
  }

  /** `lateness`: a frame's transit time above the least. */
  update(lateness: Millis, now: Millis): void {
    // The frames queued behind an outage are late because of it, down to the last.
    this.#catchingUp = lateness > (this.#catchingUp ? this.value + this.#frameInterval : OUTAGE + this.#frameInterval);
    this.#lateness.add(this.#catchingUp ? 0 : lateness, now, MEMORY);
    // A frame may be one interval past due before that is a stall.
    const needed = (this.#lateness.best ?? 0) - 0.9 * this.#frameInterval;
    this.value = Math.max(0, needed, this.value - SHRINK_RATE * (now - this.#updatedAt));
    this.#updatedAt = now;
  }
}
