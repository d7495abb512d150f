import { decodePictures } from '../../ffmpeg/pictures.ts';
import type { NumberedFrame } from '../../ffmpeg/stills.ts';
import type { Size } from '../../media/frame.ts';
import { round } from '../../protocol/summary.ts';
import type { PlayedFrame, Span } from './replay.ts';

/** No eye tells more apart, and one perfect frame would otherwise make a mean infinite. */
const CAP = 50;
/** Video's black is 16 and its white 235, so this gives the figure that a screen's own 0 to 255 would. */
const PEAK = 219;

/** The source's own pictures. */
export interface Originals {
  size: Size;
  /** Rows at the top that are left out. */
  codeRows: number;
  /** It starts with the luma plane. Undefined for a frame that was not kept. */
  pictureAt(index: number): Buffer | undefined;
}

export interface Scores {
  /** In dB, by the frame's index. */
  byIndex: Map<number, number>;
  worst: { index: number; psnr: number; pixels: Buffer } | undefined;
}

export interface PictureQuality {
  psnr: number | null;
  psnrP10: number | null;
}

export const UNKNOWN_QUALITY: PictureQuality = { psnr: null, psnrP10: null };

export function lumaPsnr(a: Uint8Array, b: Uint8Array, { width, height }: Size, fromRow: number): number {
  let squares = 0;
  for (let at = width * fromRow, end = width * height; at < end; at++) {
    const error = (a[at] as number) - (b[at] as number);
    squares += error * error;
  }
  return Math.min(CAP, 10 * Math.log10((PEAK ** 2 * width * (height - fromRow)) / squares));
}

/** Decodes all the frames, and compares those that are `wanted` with their originals. */
export async function scoreFrames(
  frames: NumberedFrame[],
  originals: Originals,
  wanted: (index: number) => boolean,
  stop: AbortSignal,
): Promise<Scores> {
  const scores: Scores = { byIndex: new Map(), worst: undefined };
  for await (const { frame, pixels } of decodePictures(frames, originals.size, stop)) {
    const { index } = frame;
    const original = wanted(index) && originals.pictureAt(index);
    if (!original) continue;
    const psnr = lumaPsnr(pixels, original, originals.size, originals.codeRows);
    scores.byIndex.set(index, psnr);
    if (psnr < (scores.worst?.psnr ?? Number.POSITIVE_INFINITY))
      scores.worst = { index, psnr, pixels: Buffer.from(pixels) };
  }
  return scores;
}

/** How long each frame stood on the screen within the span. Those that never did are left out. */
export function screenTimes(played: Pick<PlayedFrame, 'index' | 'at'>[], { from, to }: Span): Map<number, number> {
  const times = played.map(({ index, at }, place): [number, number] => [
    index,
    Math.min(to, played[place + 1]?.at ?? to) - Math.max(from, at),
  ]);
  return new Map(times.filter(([, ms]) => ms > 0));
}

/** Each frame counts for as long as it stood. One with no score of its own has that of the last that had one. */
export function weighScores(times: Map<number, number>, scores: Map<number, number>): PictureQuality {
  const samples: { psnr: number; ms: number }[] = [];
  for (const [index, ms] of times) {
    const psnr = scores.get(index) ?? samples.at(-1)?.psnr;
    if (psnr !== undefined) samples.push({ psnr, ms });
  }
  const total = samples.reduce((sum, { ms }) => sum + ms, 0);
  let below = 0;
  const tenth = samples
    .toSorted((a, b) => a.psnr - b.psnr)
    .find(({ ms }) => {
      below += ms;
      return below >= total / 10;
    });
  if (!tenth) return UNKNOWN_QUALITY;
  const mean = samples.reduce((sum, { psnr, ms }) => sum + psnr * ms, 0) / total;
  return { psnr: round(mean, 2), psnrP10: round(tenth.psnr, 2) };
}
