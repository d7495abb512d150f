import type { Millis } from '../../base/units.ts';
import { nextAudioTrack, nextSubtitleTrack, type PlaybackCommand, type PlaybackState } from '../../media/playback.ts';

export const SKIP: Millis = 10_000;

/** What this source lets a viewer do. */
export function abilitiesOf(state: PlaybackState): Record<'pause' | 'seek' | 'list' | 'audio' | 'subtitles', boolean> {
  return {
    pause: state.canPause,
    seek: state.canSeek,
    list: state.items > 1,
    audio: state.audioTracks.length > 1,
    subtitles: state.subtitleTracks.length > 0,
  };
}

/**
 * What a key asks of this source, by the name that browsers give it, in lower case. The keys that have another use on
 * the page keep it unless the source can seek. OK keeps its use until the picture fills the screen.
 */
export function commandForKey(key: string, state: PlaybackState, fullScreen: boolean): PlaybackCommand | undefined {
  const can = abilitiesOf(state);
  const when = (able: boolean, command: PlaybackCommand): PlaybackCommand | undefined => (able ? command : undefined);
  switch (key) {
    case ' ':
      return when(can.pause, { action: 'toggle' });
    case 'mediaplaypause':
      return when(can.pause && can.seek, { action: 'toggle' });
    case 'enter':
    case 'select':
      return when(can.pause && can.seek && fullScreen, { action: 'toggle' });
    case 'mediaplay':
      return when(can.pause, { action: 'play' });
    case 'mediapause':
      return when(can.pause, { action: 'pause' });
    case 'arrowleft':
    case 'mediarewind':
      return when(can.seek, { action: 'skip', by: -SKIP });
    case 'arrowright':
    case 'mediafastforward':
      return when(can.seek, { action: 'skip', by: SKIP });
    case 'n':
    case 'mediatracknext':
      return when(can.list, { action: 'next' });
    case 'p':
    case 'mediatrackprevious':
      return when(can.list, { action: 'previous' });
    case 'a':
    case 'mediaaudiotrack':
      return when(can.audio, nextAudioTrack(state));
    case 'c':
    case 'subtitle':
    case 'closedcaptiontoggle':
      return when(can.subtitles, nextSubtitleTrack(state));
    default:
      return undefined;
  }
}
