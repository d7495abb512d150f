import { type Millis, toMbps } from '../../base/units.ts';
import type { Trace } from '../wifi/trace.ts';

/** Turns a running count of bytes, read at uneven times, into the rate in each of a row of even intervals. */
export class RateSeries {
  readonly #interval: Millis;
  readonly #duration: Millis;
  /** The latest reading, and the count at the end of the last interval that was given. */
  #read = { ms: 0, bytes: 0 };
  #given = { ms: 0, bytes: 0 };

  /** No interval goes past `duration`. */
  constructor(interval: Millis, duration: Millis) {
    this.#interval = interval;
    this.#duration = duration;
  }

  /** The intervals that this reading completes. Bytes are spread evenly over the time since the reading before. */
  add(ms: Millis, count: number): Trace {
    const last = this.#read;
    if (ms <= last.ms) return [];
    // An estimated count may step back.
    const bytes = Math.max(count, last.bytes);
    this.#read = { ms, bytes };
    const intervals: Trace = [];
    while (this.#given.ms < this.#duration) {
      const until = Math.min(this.#given.ms + this.#interval, this.#duration);
      if (until > ms) break;
      intervals.push(this.#give(until, last.bytes + ((bytes - last.bytes) * (until - last.ms)) / (ms - last.ms)));
    }
    return intervals;
  }

  /** What is left after the last reading. Under half an interval is too little to give a rate. */
  end(): Trace {
    const { ms, bytes } = this.#read;
    const next = Math.min(this.#interval, this.#duration - this.#given.ms);
    return next > 0 && ms - this.#given.ms >= next / 2 ? [this.#give(ms, bytes)] : [];
  }

  #give(until: Millis, bytes: number): Trace[number] {
    const mbps = toMbps(Math.max(0, bytes - this.#given.bytes) / (until - this.#given.ms));
    this.#given = { ms: until, bytes };
    return { until, mbps };
  }
}
