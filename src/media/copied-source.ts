import type { Millis } from '../transport/units.ts';
import { startFfmpeg } from './ffmpeg.ts';
import { FlvReader } from './flv.ts';
import type { FrameSink, FrameSource, SourceInfo } from './frame.ts';
import type { Input } from './inputs.ts';
import { sleepUntil } from './real-time.ts';

/** Through a longer gap between frames, the receiver is told this often that nothing is missing. */
const STILL_NOTICE: Millis = 100;

/** Throws unless the player can show this input's video as it is. */
export function checkCopyable({ name, video }: Input): void {
  const refuse = (reason: string): never => {
    throw new Error(`--copy cannot send ${name}: ${reason}. Leave out --copy to have it re-encoded.`);
  };
  if (video.codec !== 'h264') refuse(`its video is ${video.codec}, not H.264`);
  if (!/^yuvj?420p$/.test(video.pixelFormat))
    refuse(`its pixel format is ${video.pixelFormat}, and players decode only 8-bit 4:2:0`);
  if (video.rotated) refuse('it is stored turned, and would be shown that way');
}

/** A file's own H.264, untouched, at its own pace. */
export class CopiedSource implements FrameSource {
  readonly info: SourceInfo;
  readonly #input: Input;
  readonly #duration: Millis;
  readonly #stop = new AbortController();

  constructor(input: Input, duration: Millis) {
    const { width, height, fps } = input.video;
    this.info = { width: Math.round(width), height: Math.round(height), fps, live: false, reencoded: false };
    this.#input = input;
    this.#duration = duration;
  }

  async run(sink: FrameSink): Promise<number> {
    const { signal } = this.#stop;
    const ffmpeg = await startFfmpeg({
      purpose: `read ${this.#input.name}`,
      input: this.#input.open(this.info, 0),
      output: {
        url: 'pipe:1',
        options: [
          '-map',
          `0:${this.#input.video.streamIndex}`,
          '-c',
          'copy',
          '-flvflags',
          'no_duration_filesize',
          '-f',
          'flv',
        ],
      },
    });
    signal.addEventListener('abort', ffmpeg.kill);
    const flv = new FlvReader();
    let index = 0;
    let first: { dts: Millis; at: Millis } | undefined;
    try {
      for await (const piece of signal.aborted ? [] : ffmpeg.stdout) {
        for (const frame of flv.push(piece)) {
          first ??= { dts: frame.dts, at: performance.now() };
          const dts = first.at + frame.dts - first.dts;
          const endsAt = first.at + this.#duration;
          await this.#waitUntil(Math.min(dts, endsAt), sink);
          if (signal.aborted || dts >= endsAt) return index;
          sink.onFrame({ ...frame, index: index++, dts, pts: dts + frame.pts - frame.dts });
        }
      }
      if (!signal.aborted) await ffmpeg.exited;
    } catch (error) {
      if (!signal.aborted) throw error;
    } finally {
      ffmpeg.kill();
      await ffmpeg.exited.catch(() => {});
    }
    return index;
  }

  /** It has only the keyframes that it was made with. */
  requestKeyframe(): void {}

  stop(): void {
    this.#stop.abort();
  }

  async #waitUntil(time: Millis, sink: FrameSink): Promise<void> {
    const { signal } = this.#stop;
    for (let notice = performance.now() + STILL_NOTICE; notice < time && !signal.aborted; notice += STILL_NOTICE) {
      await sleepUntil(notice, signal);
      sink.onStill(notice);
    }
    await sleepUntil(time, signal);
  }
}
