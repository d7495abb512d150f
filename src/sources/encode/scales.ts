import type { VideoFormat } from '../../media/frame.ts';

/** The shares of its width and height at which motion may be encoded. */
export const SCALES = [1, 0.75, 0.5, 0.35];
/** Bits for each pixel of each frame. Under `least`, a smaller picture looks better. `ample` is worth growing to. */
const BITS_PER_PIXEL = { least: 0.012, ample: 0.024 } as const;

/** The largest size for which `bitrate` is `enough`. Rates are in bits a second. */
export function largestScale(
  { width, height, fps }: VideoFormat,
  { bitrate, ceiling }: { bitrate: number; ceiling: number },
  enough: keyof typeof BITS_PER_PIXEL,
): number {
  const pixelRate = width * height * fps;
  // At the ceiling the user has what they asked for, however thin. Only well below it does the size change.
  const thinness = Math.min(1, ceiling / pixelRate / BITS_PER_PIXEL.ample);
  const atFullSize = thinness * BITS_PER_PIXEL[enough] * pixelRate;
  return SCALES.find((scale) => bitrate + 1 >= atFullSize * scale ** 2) ?? Math.min(...SCALES);
}
