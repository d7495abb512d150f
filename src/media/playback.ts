import type { Millis } from '../base/units.ts';

/** In characters: what a menu or a terminal shows of a track's name. */
export const LONGEST_TRACK_NAME = 48;

/** What a player is doing. A new one is given at each change, and none while it simply plays on. */
export interface PlaybackState {
  /** When it became so, on the clock of the frames' times. It may be a moment ahead. */
  at: Millis;
  /** `loading`: it will play as soon as it can, as after a seek. */
  status: 'playing' | 'paused' | 'loading';
  /** All the time before `at`, and since the first frame, in which it was not playing. */
  pausedMs: Millis;
  title: string;
  /** In the present item, at `at`. While it plays, this goes on at the clock's rate. */
  position: Millis;
  duration: Millis | null;
  canPause: boolean;
  canSeek: boolean;
  /** Its place in the list, from 0, and the list's length. */
  item: number;
  items: number;
  /** The names of the tracks that can be changed to, and which is in use, from 0. */
  audioTracks: string[];
  audioTrack: number | null;
  subtitleTracks: string[];
  subtitleTrack: number | null;
}

/** One that the source cannot follow does nothing. */
export type PlaybackCommand =
  | { action: 'play' | 'pause' | 'toggle' | 'next' | 'previous' }
  | { action: 'seek'; to: Millis }
  /** From where it is, or where a seek is taking it. */
  | { action: 'skip'; by: Millis }
  | { action: 'audioTrack'; track: number }
  | { action: 'subtitleTrack'; track: number | null };

export interface PlaybackControl {
  /** Undefined until the source runs. */
  readonly state: PlaybackState | undefined;
  command(command: PlaybackCommand): void;
  /** A change is told before any frame or sound that is later than its `at`. */
  onChange(listener: (state: PlaybackState) => void): void;
}

/** All the time before `time` in which it was not playing. */
export function pausedBefore({ status, pausedMs, at }: PlaybackState, time: Millis): Millis {
  return pausedMs + (status === 'playing' ? 0 : Math.max(0, time - at));
}

export function positionAt({ status, position, at, duration }: PlaybackState, time: Millis): Millis {
  const moved = status === 'playing' ? Math.max(0, time - at) : 0;
  return Math.min(position + moved, duration ?? Number.POSITIVE_INFINITY);
}

/** After the last comes the first. */
export function nextAudioTrack({ audioTracks, audioTrack }: PlaybackState): PlaybackCommand {
  return { action: 'audioTrack', track: ((audioTrack ?? -1) + 1) % audioTracks.length };
}

/** After the last comes none. */
export function nextSubtitleTrack({ subtitleTracks, subtitleTrack }: PlaybackState): PlaybackCommand {
  const next = (subtitleTrack ?? -1) + 1;
  return { action: 'subtitleTrack', track: next < subtitleTracks.length ? next : null };
}
