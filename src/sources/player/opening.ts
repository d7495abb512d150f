import type { Millis } from '../../base/units.ts';
import type { Readahead } from './readahead.ts';

/** How long a first picture waits for its sound. In one stream the sound may truly begin later. */
const SOUND_WAIT = { none: 0, shared: 1000, apart: 5000 } as const;
/** Sound that begins no more than this before the picture is its encoder's lead-in. */
const LEAD_IN: Millis = 50;
/** A first picture that comes no more than this after the sound is shown early. Before a later one there is black. */
const EARLY_PICTURE: Millis = 500;
/** Timestamps are rounded to this. */
const ROUNDING: Millis = 1;

export interface Opening {
  position: Millis;
  /** What is shown until the first picture's own time. */
  shows: 'picture' | 'black';
}

/** Whether the first picture is the keyframe that decoding began at, and the one that is wanted has yet to come. */
export function isDecodingUpTo(reading: Readahead<unknown>): boolean {
  const { pictures, traits } = reading;
  const first = pictures.at(0);
  if (!first || traits.pictures === 'coded' || pictures.length > 1 || reading.picturesEnded) return false;
  return first.position < traits.from - traits.interval - ROUNDING;
}

/** Whether the first picture is over by the position that is wanted. */
export function isPassed({ pictures, traits }: Readahead<unknown>): boolean {
  const second = pictures.at(1);
  return traits.pictures === 'raw' && second !== undefined && second.position <= traits.from + ROUNDING;
}

/** Where a reading starts to play, once enough has been read to tell. `waited`: since its first picture came. */
export function openingOf(reading: Readahead<unknown>, waited: Millis): Opening | undefined {
  const { from, videoStart, pictures, sound, pace } = reading.traits;
  const [first, firstSound] = [reading.pictures.at(0), reading.sounds.at(0)];
  const heard = Math.max(from, firstSound?.position ?? Number.POSITIVE_INFINITY);
  if (!first) {
    const comesLate = pictures === 'raw' && !reading.picturesEnded && reading.clearUntil > heard;
    const isOver = reading.picturesEnded && firstSound && from > 0;
    return comesLate || isOver ? { position: heard, shows: 'black' } : undefined;
  }
  if (isDecodingUpTo(reading)) return undefined;

  const seen = pictures === 'raw' ? Math.max(from, first.position) : first.position;
  const beforeVideo = from <= videoStart;
  const joined = pace !== 'stored' || (pictures === 'coded' && !beforeVideo);
  const lacksSound = joined ? reading.heardUntil <= seen : !firstSound;
  if (lacksSound && !reading.soundsEnded && waited < SOUND_WAIT[sound]) return undefined;
  if (joined || seen - heard <= LEAD_IN) return { position: seen, shows: 'picture' };
  return {
    position: heard,
    shows: pictures === 'raw' && beforeVideo && seen - heard > EARLY_PICTURE ? 'black' : 'picture',
  };
}
