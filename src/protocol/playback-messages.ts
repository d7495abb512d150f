import * as z from 'zod/mini';
import { plainText, text } from '../base/text.ts';
import { LONGEST_TRACK_NAME, type PlaybackCommand, type PlaybackState } from '../media/playback.ts';
import { time } from './time.ts';

/** At six bytes of JSON for each character, a state at all three limits still fits in a control message. */
export const PLAYBACK_LIMITS = { title: 200, tracks: 100, trackName: LONGEST_TRACK_NAME } as const;

const index = z.int().check(z.gte(0));
const trackNames = z.array(text(PLAYBACK_LIMITS.trackName)).check(z.maxLength(PLAYBACK_LIMITS.tracks));

export const playbackSchema: z.ZodMiniType<PlaybackState> = z.object({
  at: time,
  status: z.enum(['playing', 'paused', 'loading']),
  pausedMs: time,
  title: text(PLAYBACK_LIMITS.title),
  position: time,
  duration: z.nullable(time),
  canPause: z.boolean(),
  canSeek: z.boolean(),
  item: index,
  items: index,
  audioTracks: trackNames,
  audioTrack: z.nullable(index),
  subtitleTracks: trackNames,
  subtitleTrack: z.nullable(index),
});

export const commandSchema: z.ZodMiniType<PlaybackCommand> = z.union([
  z.object({ action: z.enum(['play', 'pause', 'toggle', 'next', 'previous']) }),
  z.object({ action: z.literal('seek'), to: time.check(z.gte(0)) }),
  z.object({ action: z.literal('skip'), by: time }),
  z.object({ action: z.literal('audioTrack'), track: index }),
  z.object({ action: z.literal('subtitleTrack'), track: z.nullable(index) }),
]);

/** A file may have any title, and any number of tracks. */
export function withinPlaybackLimits(state: PlaybackState): PlaybackState {
  const shorten = (names: string[]): string[] =>
    names.slice(0, PLAYBACK_LIMITS.tracks).map((name) => plainText(name, PLAYBACK_LIMITS.trackName));
  return {
    ...state,
    title: plainText(state.title, PLAYBACK_LIMITS.title),
    duration: z.safeParse(time, state.duration).data ?? null,
    audioTracks: shorten(state.audioTracks),
    subtitleTracks: shorten(state.subtitleTracks),
  };
}
