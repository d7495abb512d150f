import type { Millis } from '../../base/units.ts';
import { WindowedFilter } from '../../base/windowed-filter.ts';
import { LOOKAHEAD, PACKET_TIME } from '../../media/opus-format.ts';

/** A live picture gets its time when it has been grabbed and converted, this long after it was seen. So its sound's must be as much later. */
export const GRAB_DELAY: Millis = 15;
/** Long enough to hold a packet that nothing delayed. */
const MEMORY: Millis = 1000;
/** A sound card's drift is followed by this much a packet. An error over `JUMP` is lost sound, and is taken at once. */
const SLEW: Millis = 0.1;
const JUMP: Millis = 30;
/** Capture starts with a burst, in which each packet tells the time better than the last. */
const SETTLING_PACKETS = 25;

/** Gives live sound its times. Packets come in bursts, and from a card whose clock is not this one's. */
export class CaptureClock {
  readonly #origins = new WindowedFilter('min');
  #origin: Millis = 0;
  #packets = 0;

  /** When the sound in the packet that has just come began. */
  stamp(now: Millis): Millis {
    const position = this.#packets++ * PACKET_TIME;
    this.#origins.add(now - PACKET_TIME - LOOKAHEAD - position, now, MEMORY);
    const error = (this.#origins.best as Millis) - this.#origin;
    const atOnce = this.#packets <= SETTLING_PACKETS || Math.abs(error) > JUMP;
    this.#origin += atOnce ? error : Math.max(-SLEW, Math.min(SLEW, error));
    return this.#origin + position;
  }
}
