import type { Millis } from '../../base/units.ts';
import { PACKET_TIME } from '../../media/opus-format.ts';

/** A timestamp this far ahead is a gap at once. */
const GAP: Millis = 40;
/** A smaller error, or one the other way, is followed when this many packets in a row have had it. */
const DRIFT = { least: 15, packets: 25 } as const;

/**
 * Gives sound its positions. Packets lie end to end unless their timestamps insist: those are rounded, and in a broadcast
 * most are guessed, wrongly if the sample rate has changed.
 */
export class SoundClock {
  /** Where the last packet ends. */
  end: Millis = Number.NEGATIVE_INFINITY;
  #stamp: Millis = Number.NEGATIVE_INFINITY;
  /** How many packets in a row have been stamped ahead or, below 0, behind. */
  #drifting = 0;

  /** Undefined: there is more sound than its timestamps have time for, and this packet is left out. */
  place(stamp: Millis): Millis | undefined {
    const error = stamp - this.end;
    // ffmpeg holds timestamps still where they would run backwards.
    const standsStill = stamp <= this.#stamp + 1;
    this.#stamp = stamp;
    if (!standsStill) {
      const way = Math.abs(error) > DRIFT.least ? Math.sign(error) : 0;
      this.#drifting = way === Math.sign(this.#drifting) ? this.#drifting + way : way;
      if (this.#drifting <= -DRIFT.packets) return undefined;
    }
    const position = error > GAP || this.#drifting >= DRIFT.packets ? Math.max(stamp, this.end) : this.end;
    this.end = position + PACKET_TIME;
    return position;
  }
}
