import { decodeStills, type NumberedFrame, psnr, toJpeg } from '../../ffmpeg/stills.ts';
import { even } from '../../media/format.ts';
import type { Size } from '../../media/frame.ts';
import { round } from '../../protocol/summary.ts';
import { shortestFreeze } from '../../receiver/playout/metrics.ts';
import { type Clip, clipFrame } from '../../sources/clip.ts';
import { spoiledShare } from './analysis.ts';
import type { Run } from './results.ts';

const WIDTH = 640;

/** An arm's worst moment: what its screen showed, beside what it should have. */
export interface WorstFrame {
  run: Run;
  /** `whole`: nothing went wrong. `held`: an old frame stood on the screen. `blank`: no frame ever came. */
  kind: 'whole' | 'held' | 'damaged' | 'blank';
  /** Of the source's frame. */
  index: number;
  psnr: number | null;
  /** JPEGs. */
  shown: Buffer | undefined;
  original: Buffer;
}

interface Candidate {
  run: Run;
  clip: Clip;
  stretch: NumberedFrame[];
}

/** Keeps each arm's worst trial, and at the end decodes its worst frame. */
export class WorstFrames {
  readonly #candidates = new Map<string, Candidate>();

  consider(run: Run, clip: Clip, stretch: NumberedFrame[]): void {
    const known = this.#candidates.get(run.arm)?.run;
    // Damage is what a picture shows best, and a trial with no report has nothing to show.
    const rank = (each: Run): number =>
      each.frames.played > 0 ? spoiledShare(each) + Math.sign(each.frames.damaged) : -1;
    if (!known || rank(run) > rank(known)) this.#candidates.set(run.arm, { run, clip, stretch });
  }

  async decode(): Promise<WorstFrame[]> {
    const frames: WorstFrame[] = [];
    for (const candidate of this.#candidates.values()) frames.push(await worstOf(candidate));
    return frames;
  }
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

async function worstOf({ run, clip, stretch }: Candidate): Promise<WorstFrame> {
  const { width, height, fps } = clip.format;
  const scale = Math.min(1, WIDTH / Math.max(width, height));
  const size = { width: even(width * scale), height: even(height * scale) };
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
