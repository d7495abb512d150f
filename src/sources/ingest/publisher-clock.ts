import type { Millis } from '../../base/units.ts';
import { WindowedFilter } from '../../base/windowed-filter.ts';

const MEMORY: Millis = 3000;
/** Drift is followed by this much a frame, which the sound can follow unheard. */
const SLEW: Millis = 0.05;
/** Late by this much for the whole of `MEMORY`, or early by that much, its clock has jumped. */
const JUMP = { late: 500, early: 5000 } as const;
/** Long enough for frames that were held up to have come, and for a few more to show their rate. */
export const SETTLING: Millis = 300;

/** Puts a publisher's times on this clock, so that the quickest of its frames are just on time. */
export class PublisherClock {
  /** This clock less the publisher's. */
  shift: Millis = Number.NaN;
  readonly #transits = new WindowedFilter('min');
  /** From then on, `mapRecorded` changes `shift` only as `map` does. */
  settledAt: Millis = 0;
  #leastShift: Millis = 0;
  #lateSince: Millis | undefined;

  map(time: Millis, now: Millis): Millis {
    return this.#follow(time, now, JUMP.early);
  }

  /**
   * For a publisher that may send ahead of time, and whose times do not jump. Its first frames may have been held up and
   * come at once, but were made no earlier than `beganAt`, when it sent its first byte.
   */
  mapRecorded(time: Millis, now: Millis, beganAt: Millis): Millis {
    if (Number.isNaN(this.shift)) {
      this.shift = now - time;
      this.#leastShift = beganAt - time;
      this.settledAt = now + SETTLING;
    }
    if (now >= this.settledAt) return this.#follow(time, now, Number.POSITIVE_INFINITY);
    this.shift = Math.max(this.#leastShift, Math.min(this.shift, now - time));
    return time + this.shift;
  }

  /** For a publisher that cannot run ahead: a time in the future shows that the earlier frames were held up. */
  mapLive(time: Millis, now: Millis): Millis {
    const mapped = Math.min(now, this.map(time, now));
    this.shift = mapped - time;
    return mapped;
  }

  #follow(time: Millis, now: Millis, earlyJump: Millis): Millis {
    if (Number.isNaN(this.shift)) this.shift = now - time;
    this.#transits.add(now - time, now, MEMORY);
    this.#lateSince = now - time - this.shift > JUMP.late ? (this.#lateSince ?? now) : undefined;
    const late = (this.#transits.best as Millis) - this.shift;
    const jumped = late < -earlyJump || (late > JUMP.late && now - (this.#lateSince ?? now) > MEMORY);
    this.shift += jumped ? late : Math.max(-SLEW, Math.min(SLEW, late));
    return time + this.shift;
  }
}
