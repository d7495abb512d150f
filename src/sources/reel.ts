import { sleepUntil } from '../base/real-time.ts';
import type { Millis } from '../base/units.ts';
import type { VideoFormat } from '../media/frame.ts';
import { drawCode } from '../media/frame-code.ts';
import { type RawFrame, startCapture } from './capture/capture.ts';
import type { Input } from './capture/inputs.ts';

/** A longer trial plays its reel backwards and forwards. */
const LONGEST = { seconds: 10, bytes: 512 * 1024 * 1024 } as const;
const SILENCE_SECONDS = 10;

/** Raw frames held in memory, so that every arm's encoder is given the same ones, and none pays for decoding them. */
export class Reel {
  readonly format: VideoFormat;
  readonly #pictures: Buffer[];
  readonly #loops: boolean;

  /** `loops`: the last picture leads on to the first. Any other reel would jump there, so it is played back again. */
  constructor(format: VideoFormat, pictures: Buffer[], loops: boolean) {
    this.format = format;
    this.#pictures = pictures;
    this.#loops = loops;
  }

  /** The start of `input`, for a trial of so many seconds. */
  static async load(input: Input, format: VideoFormat, seconds: number, stop: AbortSignal): Promise<Reel> {
    const { width, height, fps } = format;
    const period = Math.round((input.repeatsAfter ?? Number.NaN) * fps);
    const wanted = Math.min(
      period || Math.ceil(LONGEST.seconds * fps),
      Math.ceil(seconds * fps),
      Math.floor(LONGEST.bytes / (1.5 * width * height)),
    );
    const once: Input = { ...input, open: () => input.open(format, 0, true) };
    const { ffmpeg, reader, close } = await startCapture(once, { ...format, bitrate: 0 });
    const pictures: Buffer[] = [];
    ffmpeg.watchFor(SILENCE_SECONDS, () => pictures.length);
    try {
      while (pictures.length < wanted && !stop.aborted) {
        const pixels = await reader.next();
        if (!pixels) break;
        pictures.push(pixels);
      }
      stop.throwIfAborted();
      if (pictures.length === 0) await ffmpeg.exited;
    } finally {
      await close();
    }
    if (pictures.length === 0) throw new Error(`No picture came from ${input.name}. Check that it plays in ffplay.`);
    return new Reel(format, pictures, pictures.length === period);
  }

  /** How much of the source it holds. */
  get seconds(): number {
    return this.#pictures.length / this.format.fps;
  }

  /** Frame `index`, without its code. */
  pictureAt(index: number): Buffer {
    const last = this.#pictures.length - 1;
    const turn = index % Math.max(1, 2 * last);
    return this.#pictures[this.#loops ? index % (last + 1) : Math.min(turn, 2 * last - turn)] as Buffer;
  }

  /** Gives every frame at its time, with its index drawn on it. Frame 0 belongs at `startAt`. */
  async *play(startAt: Millis, count: number, stop: AbortSignal): AsyncGenerator<RawFrame> {
    const free: Buffer[] = [];
    for (let index = 0; index < count; index++) {
      const time = startAt + (1000 * index) / this.format.fps;
      await sleepUntil(time, stop);
      if (stop.aborted) return;
      const picture = this.pictureAt(index);
      const pixels = free.pop() ?? Buffer.allocUnsafeSlow(picture.length);
      picture.copy(pixels);
      drawCode(pixels, this.format, index);
      yield { index, time, pixels, release: () => void free.push(pixels) };
    }
  }
}
