import { decodeStills, type NumberedFrame, psnr, toJpeg, toRgb } from '../../ffmpeg/stills.ts';
import { even } from '../../media/format.ts';
import type { Size } from '../../media/frame.ts';
import { round } from '../../protocol/summary.ts';
import { shortestFreeze } from '../../receiver/playout/metrics.ts';
import { type Clip, clipFrame } from '../../sources/clip.ts';
import type { Reel } from '../../sources/reel.ts';
import { spoiledShare } from './analysis.ts';
import type { Scores } from './psnr.ts';
import type { Run } from './results.ts';

const WIDTH = 640;

/** An arm's worst moment: what its screen showed, beside what it should have. */
export interface WorstFrame {
  run: Run;
  /** `whole`: nothing went wrong. `held`: an old frame stood on the screen. `blank`: no frame ever came. `lowest`: in PSNR. */
  kind: 'whole' | 'held' | 'damaged' | 'blank' | 'lowest';
  /** Of the source's frame. */
  index: number;
  psnr: number | null;
  /** JPEGs. */
  shown: Buffer | undefined;
  original: Buffer;
}

/** One trial's worst frame, not yet decoded. The higher its rank, the worse. */
export interface WorstFrameCandidate {
  rank: number;
  decode(): Promise<WorstFrame>;
}

/** Keeps each arm's worst trial, and at the end decodes its worst frame. */
export class WorstFrames {
  readonly #candidates = new Map<string, WorstFrameCandidate>();

  consider(arm: string, candidate: WorstFrameCandidate | undefined): void {
    const known = this.#candidates.get(arm);
    if (candidate && (!known || candidate.rank > known.rank)) this.#candidates.set(arm, candidate);
  }

  async decode(): Promise<WorstFrame[]> {
    const frames: WorstFrame[] = [];
    for (const candidate of this.#candidates.values()) frames.push(await candidate.decode());
    return frames;
  }
}

export function worstOfClip(run: Run, clip: Clip, stretch: NumberedFrame[]): WorstFrameCandidate {
  // Damage is what a picture shows best, and a trial with no report has nothing to show.
  const rank = run.frames.played > 0 ? spoiledShare(run) + Math.sign(run.frames.damaged) : -1;
  return { rank, decode: () => decodeWorst(run, clip, stretch) };
}

export function worstOfReel(run: Run, reel: Reel, worst: NonNullable<Scores['worst']>): WorstFrameCandidate {
  const { index, pixels } = worst;
  const size = smallSize(reel.format);
  const jpegOf = async (picture: Buffer): Promise<Buffer> => toJpeg(await toRgb(picture, reel.format, size), size);
  return {
    rank: -worst.psnr,
    decode: async () => ({
      ...{ run, kind: 'lowest', index, psnr: round(worst.psnr, 1) },
      ...{ shown: await jpegOf(pixels), original: await jpegOf(reel.pictureAt(index)) },
    }),
  };
}

function smallSize({ width, height }: Size): Size {
  const scale = Math.min(1, WIDTH / Math.max(width, height));
  return { width: even(width * scale), height: even(height * scale) };
}

/** The clip's own frames from `from` to `to`, and before them back to a keyframe. */
function originals(clip: Clip, from: number, to: number): NumberedFrame[] {
  let start = from;
  while (start > 0 && !clipFrame(clip, start).key) start--;
  return Array.from({ length: Math.max(0, to + 1 - start) }, (_, step) => ({
    ...clipFrame(clip, start + step),
    index: start + step,
  }));
}

async function originalAt(clip: Clip, index: number, size: Size): Promise<Buffer> {
  return (await decodeStills(originals(clip, index, index), size)).at(-1) ?? Buffer.alloc(3 * size.width * size.height);
}

async function decodeWorst(run: Run, clip: Clip, stretch: NumberedFrame[]): Promise<WorstFrame> {
  const { fps } = clip.format;
  const size = smallSize(clip.format);
  const present = async (
    kind: WorstFrame['kind'],
    index: number,
    shown: Buffer | undefined,
    original: Buffer,
  ): Promise<WorstFrame> => {
    const decibels = shown ? psnr(shown, original) : Number.NaN;
    return {
      run,
      kind,
      index,
      psnr: Number.isFinite(decibels) ? round(decibels, 1) : null,
      shown: shown && (await toJpeg(shown, size)),
      original: await toJpeg(original, size),
    };
  };

  const first = stretch[0]?.index;
  if (first !== undefined) {
    // Clean frames lead in, for a broken keyframe to be concealed from.
    const leadIn = first > 0 ? originals(clip, first - 1, first - 1) : [];
    const start = leadIn[0]?.index ?? first;
    const last = Math.min(stretch.at(-1)?.index ?? first, first + 10 * Math.ceil(fps));
    const [shown, original] = [
      await decodeStills([...leadIn, ...stretch.filter(({ index }) => index <= last)], size),
      await decodeStills(originals(clip, start, last), size),
    ];
    const scores = shown.slice(0, original.length).map((image, at) => psnr(image, original[at] as Buffer));
    const at = scores.indexOf(Math.min(...scores));
    if (at >= 0) return present('damaged', start + at, shown[at], original[at] as Buffer);
  }

  const hold = run.longestHold;
  if (!hold) return present('blank', 0, undefined, await originalAt(clip, 0, size));
  const stalled = run.stalls + run.freezes > 0 || hold.ms >= shortestFreeze(1000 / fps);
  const index = hold.index + (stalled ? Math.round((hold.ms * fps) / 1000) : 0);
  return present(
    stalled ? 'held' : 'whole',
    index,
    await originalAt(clip, hold.index, size),
    await originalAt(clip, index, size),
  );
}
