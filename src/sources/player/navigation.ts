import type { Millis } from '../../base/units.ts';
import type { PlaybackCommand, PlaybackState } from '../../media/playback.ts';
import type { Item } from './items.ts';

/** Later than this, `previous` goes back to the start of the present item. */
const RESTART_AFTER: Millis = 3000;
/** A seek past the end lands this far before it, so that it has a picture to show. */
const BEFORE_THE_END: Millis = 500;

export type Abilities = Omit<PlaybackState, 'at' | 'status' | 'pausedMs' | 'position' | 'items'>;

/** What an item is, and what can be done with it. `sound`: its own is played. `repeats`: its position has no end. */
export function abilitiesOf(
  item: Item,
  { sound, repeats, isGallery }: { sound: boolean; repeats: boolean; isGallery?: boolean | undefined },
): Abilities {
  const { media, tracks, duration } = item;
  const canSeek = media.seekable && media.still !== 'photo' && !repeats;
  // Another track means another reading, which must find the same place.
  const canChange = canSeek || media.live;
  const [audio, subtitles] = [canChange && sound ? tracks.audio : [], canChange ? tracks.subtitles : []];
  return {
    item: item.index,
    title: item.title,
    duration: duration && Number.isFinite(duration) && !repeats ? duration : null,
    canPause: !media.live && !(isGallery && media.still === 'photo'),
    canSeek,
    audioTracks: audio.map(({ label }) => label),
    audioTrack: audio.length > 0 ? tracks.chosen.audio : null,
    subtitleTracks: subtitles.map(({ label }) => label),
    subtitleTrack: subtitles.length > 0 ? tracks.chosen.subtitles : null,
  };
}

export type Move =
  | { move: 'pause' | 'play' | 'next' | 'previous' }
  | { move: 'seek'; to: Millis; left?: Millis }
  | { move: 'audio'; track: number }
  | { move: 'subtitles'; track: number | null };

/** What a command comes to, or undefined if it cannot be followed. `hasPrevious`: there is an item before this one. */
export function moveFor(
  command: PlaybackCommand,
  state: Abilities & { position: Millis; paused: boolean; hasPrevious: boolean },
): Move | undefined {
  const { position, duration, canSeek, canPause, paused } = state;
  const within = (to: Millis): Millis => {
    // A recording that is still growing, or whose timestamps start again, is longer than it says.
    const last = duration !== null && position <= duration ? duration - BEFORE_THE_END : Number.POSITIVE_INFINITY;
    return Math.max(0, Math.min(to, last));
  };
  switch (command.action) {
    case 'play':
    case 'pause':
    case 'toggle': {
      const pauses = command.action === 'toggle' ? !paused : command.action === 'pause';
      return canPause && pauses !== paused ? { move: pauses ? 'pause' : 'play' } : undefined;
    }
    case 'seek':
      return canSeek && Number.isFinite(command.to) ? { move: 'seek', to: within(command.to) } : undefined;
    case 'skip': {
      const to = within(position + command.by);
      const moves = canSeek && Number.isFinite(command.by) && (to - position) * command.by > 0;
      return moves ? { move: 'seek', to, left: position } : undefined;
    }
    case 'next':
      return { move: 'next' };
    case 'previous':
      return canSeek && (position > RESTART_AFTER || !state.hasPrevious)
        ? { move: 'seek', to: 0 }
        : { move: 'previous' };
    case 'audioTrack': {
      const { track } = command;
      return track in state.audioTracks && track !== state.audioTrack ? { move: 'audio', track } : undefined;
    }
    case 'subtitleTrack': {
      const { track } = command;
      const exists = track === null || track in state.subtitleTracks;
      return exists && track !== state.subtitleTrack ? { move: 'subtitles', track } : undefined;
    }
  }
}
