import { encodeBlack } from '../../ffmpeg/black.ts';
import { even } from '../../media/format.ts';
import type { VideoFormat } from '../../media/frame.ts';
import type { Picture } from './privacy-gate.ts';

/** Two black IDR pictures, in the profile that every decoder has. The source's own encoder, if it has one, plays no part. */
export async function encodeBlackPictures(
  { width, height, fps }: VideoFormat,
  signal: AbortSignal,
): Promise<Picture[]> {
  const encoding = [
    ...['-pix_fmt', 'yuv420p', '-profile:v', 'baseline', '-g', '1', '-threads', '1'],
    ...['-color_range', 'tv', '-colorspace', 'bt709', '-color_primaries', 'bt709', '-color_trc', 'bt709'],
  ];
  const frames = await encodeBlack(`size=${even(width)}x${even(height)}:rate=${fps}`, 2, encoding, signal);
  return frames.map(({ config, data }) => ({ config, data }));
}
