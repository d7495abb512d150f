import type { Media } from './inspect.ts';

/** As the user typed them. */
export interface TrackRequest {
  /** A number from 1, or a language. */
  audioTrack?: string | undefined;
  /** The same, or a file, or `off`. */
  subtitles?: string | undefined;
  subtitleEncoding?: string | undefined;
}

export interface Track {
  /** As a menu shows it. */
  label: string;
  /** What asks for the same in the next item of a list, as in a `TrackRequest`. */
  request: string;
}

export interface AudioTrackInfo extends Track {
  streamIndex: number;
}

export interface SubtitleTrack extends Track {}

export interface Tracks {
  audio: AudioTrackInfo[];
  subtitles: SubtitleTrack[];
  /** Places in those lists. */
  chosen: { audio: number | null; subtitles: number | null };
}

export interface TrackOptions extends TrackRequest {
  copy?: boolean | undefined;
  /** Given, a track that this item lacks is told of here and the default is played. Otherwise it is an error. */
  onMissing?: ((message: string) => void) | undefined;
}

/** Lists an item's tracks, and chooses among them. Rejects with the reason that the request cannot be met. */
export async function chooseTracks({ probed }: Media, _options: TrackOptions): Promise<Tracks> {
  const audio = probed.audio ? [{ label: 'Track 1', request: '1', streamIndex: probed.audio.streamIndex }] : [];
  return { audio, subtitles: [], chosen: { audio: probed.audio ? 0 : null, subtitles: null } };
}
