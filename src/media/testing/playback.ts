import type { PlaybackState } from '../playback.ts';

/** A film that can do everything, at its start. */
export const FILM: PlaybackState = {
  at: 0,
  status: 'playing',
  pausedMs: 0,
  title: 'A film',
  position: 0,
  duration: 5_400_000,
  canPause: true,
  canSeek: true,
  item: 0,
  items: 3,
  audioTracks: ['English', 'French'],
  audioTrack: 0,
  subtitleTracks: ['English', 'Danish'],
  subtitleTrack: null,
};
