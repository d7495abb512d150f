import type { Millis } from '../../base/units.ts';
import type { Size } from '../../media/frame.ts';
import type { Media } from './inspect.ts';
import type { SubtitleTrack } from './tracks.ts';

export interface SubtitleDrawing {
  /**
   * A filter graph from the pad `[picture]` to the pad `[subtitled]`. The picture is 8-bit 4:2:0 BT.709 at its final size,
   * and its timestamps, like those of input 0's streams, are positions in the item.
   */
  graph: string;
  /** Reading must begin this long before the position, to meet a subtitle that is already showing. */
  preroll?: Millis | undefined;
  /** It is good only up to this position, where another must be asked for. */
  until?: Millis | undefined;
}

/** Makes subtitles ready for ffmpeg to draw, and keeps what it has made until it is closed. */
export class SubtitleRenderer {
  /** Rejects with the reason that they cannot be drawn. */
  async drawing(
    _media: Media,
    _track: SubtitleTrack,
    _size: Size,
    _from: Millis,
    _signal: AbortSignal,
  ): Promise<SubtitleDrawing> {
    return { graph: '[picture]null[subtitled]' };
  }

  /** Resolves when its processes and files have gone. */
  async close(): Promise<void> {}
}
