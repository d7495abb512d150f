import type { Millis } from '../transport/units.ts';
import { startFfmpeg } from './ffmpeg.ts';
import { FlvReader } from './flv.ts';
import { type FrameSink, type FrameSource, type SourceEnd, type SourceInfo, STILL_NOTICE } from './frame.ts';
import type { Input } from './inputs.ts';
import { sleepUntil } from './real-time.ts';
import { SourceRun } from './source-run.ts';

/** Throws unless the player can show this input's video as it is. */
export function checkCopyable({ name, video }: Input): void {
  const refuse = (reason: string): never => {
    throw new Error(`--copy cannot send ${name}: ${reason}. Leave out --copy to have it re-encoded.`);
  };
  if (video.codec !== 'h264') refuse(`its video is ${video.codec}, not H.264`);
  if (!/^yuvj?420p$/.test(video.pixelFormat))
    refuse(`its pixel format is ${video.pixelFormat}, and players decode only 8-bit 4:2:0`);
  if (!video.timed) refuse('its container does not say when each frame is shown');
  if (video.rotated) refuse('it is stored turned, and would be shown that way');
}

/** A file's own H.264, untouched, at its own pace. */
export class CopiedSource implements FrameSource {
  readonly info: SourceInfo;
  readonly #input: Input;
  readonly #run: SourceRun;

  constructor(input: Input, duration: Millis) {
    const { width, height, fps } = input.video;
    this.info = { width: Math.round(width), height: Math.round(height), fps, live: false, reencoded: false };
    this.#input = input;
    this.#run = new SourceRun(input.name, duration);
  }

  run(sink: FrameSink): Promise<SourceEnd> {
    return this.#run.supervise(() => this.#giveFrames(sink));
  }

  async #giveFrames(sink: FrameSink): Promise<SourceEnd> {
    const { signal } = this.#run;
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
    let first: { dts: Millis; at: Millis; endsAt: Millis } | undefined;
    let complaint: string | undefined;
    try {
      for await (const piece of signal.aborted ? [] : ffmpeg.stdout) {
        for (const frame of flv.push(piece)) {
          first ??= { dts: frame.dts, at: performance.now(), endsAt: this.#run.started(performance.now()) };
          const dts = first.at + frame.dts - first.dts;
          const { endsAt } = first;
          await this.#waitUntil(Math.min(dts, endsAt), sink);
          if (signal.aborted || dts >= endsAt - 1) return { given: index };
          sink.onFrame({ ...frame, index: index++, dts, pts: dts + frame.pts - frame.dts });
        }
      }
      if (!signal.aborted) complaint = await ffmpeg.exited;
    } catch (error) {
      if (!signal.aborted) throw error;
    } finally {
      ffmpeg.kill();
      await ffmpeg.exited.catch(() => {});
    }
    return { given: index, complaint };
  }

  /** It has only the keyframes that it was made with. */
  requestKeyframe(): void {}

  stop(): void {
    this.#run.stop();
  }

  async #waitUntil(time: Millis, sink: FrameSink): Promise<void> {
    const { signal } = this.#run;
    for (let notice = performance.now(); notice + STILL_NOTICE < time && !signal.aborted; notice += STILL_NOTICE) {
      await sleepUntil(notice, signal);
      sink.onStill(Math.min(time, notice + 2 * STILL_NOTICE));
    }
    await sleepUntil(time, signal);
  }
}
