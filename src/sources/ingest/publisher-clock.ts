import type { Millis } from '../../base/units.ts';
import { WindowedFilter } from '../../base/windowed-filter.ts';

const MEMORY: Millis = 3000;
/** Drift is followed by this much a frame, which the sound can follow unheard. */
const SLEW: Millis = 0.05;
/** Late by this much for the whole of `MEMORY`, or early by that much, its clock has jumped. */
const JUMP = { late: 500, early: 5000 } as const;

/** Puts a publisher's times on this clock, so that the quickest of its frames are just on time. */
export class PublisherClock {
  /** This clock less the publisher's. */
  shift: Millis = Number.NaN;
  readonly #transits = new WindowedFilter('min');
  readonly #beganAt: Millis | undefined;
  #startedAt: Millis = 0;

  /** `beganAt`: when its first frame came, if that has been waiting since. */
  constructor(beganAt?: Millis) {
    this.#beganAt = beganAt;
  }

  map(time: Millis, now: Millis): Millis {
    if (Number.isNaN(this.shift)) [this.shift, this.#startedAt] = [(this.#beganAt ?? now) - time, now];
    this.#transits.add(now - time, now, MEMORY);
    const late = (this.#transits.best as Millis) - this.shift;
    const jumped = late < -JUMP.early || (late > JUMP.late && now - this.#startedAt > MEMORY);
    this.shift += jumped ? late : Math.max(-SLEW, Math.min(SLEW, late));
    return time + this.shift;
  }

  /** For a publisher that cannot run ahead: a time in the future shows that the earlier frames were held up. */
  mapLive(time: Millis, now: Millis): Millis {
    const mapped = Math.min(now, this.map(time, now));
    this.shift = mapped - time;
    return mapped;
  }
}
