import type { Millis } from '../../base/units.ts';
import { PACKET_TIME } from '../../media/opus.ts';

/** Longer than any packet of a container lasts, so the sound on either side of a gap never overlaps. */
const KEPT: Millis = 1000;

/**
 * ffmpeg's Opus packets carry no times, so it fills a gap with silence, and only once the gap is over. A long gap is
 * shortened on the way in, and put back on the way out.
 */
export class SoundGaps {
  /** Where each gap ends in the shortened sound, and how much has been taken out by then. */
  readonly #gaps: { endsAt: Millis; removed: Millis }[] = [];
  #removed: Millis = 0;
  #restored: Millis = 0;
  #last: Millis = 0;

  /** Takes rising times from 0. */
  shorten(time: Millis): Millis {
    const excess = time - this.#last - KEPT;
    this.#last = time;
    if (excess > 0) {
      this.#removed += excess - (excess % PACKET_TIME);
      this.#gaps.push({ endsAt: time - this.#removed, removed: this.#removed });
    }
    return time - this.#removed;
  }

  /** The true time of the Opus packet that starts at `time`. `filler`: it is from before the end of a gap that is now over. */
  restore(time: Millis): { time: Millis; filler: boolean } {
    for (let gap = this.#gaps[0]; gap && time + PACKET_TIME > gap.endsAt; gap = this.#gaps[0]) {
      this.#restored = gap.removed;
      this.#gaps.shift();
    }
    const next = this.#gaps[0];
    return { time: time + this.#restored, filler: !!next && time >= next.endsAt - KEPT - 2 * PACKET_TIME };
  }
}
