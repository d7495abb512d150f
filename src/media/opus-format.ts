// Apart from the rest of Opus, because the page needs these and has no `Buffer`.
import type { Millis } from '../base/units.ts';

export const SAMPLE_RATE = 48_000;
export const PACKET_TIME: Millis = 20;
/** What comes out of the decoder is this far behind what went into the encoder. */
export const LOOKAHEAD: Millis = 6.5;
