import { sleepUntil } from '../base/real-time.ts';
import type { Millis } from '../base/units.ts';
import { startFfmpeg } from '../ffmpeg/ffmpeg.ts';
import { expandFlvTime, FLV_OUTPUT, FlvReader } from '../ffmpeg/flv.ts';
import { LoopIterations } from '../ffmpeg/iterations.ts';
import type { ProbedVideo } from '../ffmpeg/probe.ts';
import { stallTimeoutFor, Waits } from '../ffmpeg/watchdog.ts';
import type { SourceInfo, TimedFrame } from '../media/frame.ts';
import { AudioTrack } from './audio/audio-track.ts';
import { type Input, loopsByRestarting } from './capture/inputs.ts';
import { type FrameSink, type FrameSource, type SourceEnd, STILL_NOTICE } from './frame-source.ts';
import { SourceRun } from './source-run.ts';

const LARGEST_SIDE = 4096;

/** Throws unless the player can show this input's video as it is. */
export function checkCopyable({ name, video }: Pick<Input, 'name' | 'video'>): void {
  const reason = whyNotCopy(video);
  if (reason) throw new Error(`--copy cannot send ${name}: ${reason}. Leave out --copy to have it re-encoded.`);
}

export function whyNotCopy(video: ProbedVideo): string | undefined {
  if (video.codec === 'sound') return 'it has no video';
  if (video.codec !== 'h264') return `its video is ${video.codec}, not H.264`;
  if (!/^yuvj?420p$/.test(video.pixelFormat))
    return `its pixel format is ${video.pixelFormat}, and players decode only 8-bit 4:2:0`;
  if (!video.timed) return 'its container does not say when each frame is shown';
  if (video.rotated) return 'it is stored turned, and would be shown that way';
  if (video.interlaced) return 'it is interlaced, and would be shown combed';
  if (video.hdr) return 'it is HDR, and would be shown washed out';
  if (Math.max(video.width, video.height) > LARGEST_SIDE)
    return `it is over ${LARGEST_SIDE} pixels across, which players do not decode`;
  return undefined;
}

export interface CopiedSourceOptions {
  duration: Millis;
  /** How much picture an edit list hides. It is shown all the same, and the sound starts after it. */
  hiddenLead: Millis;
  onProblem(message: string): void;
}

/** A file's own H.264, untouched, at its own pace. */
export class CopiedSource implements FrameSource {
  readonly info: SourceInfo;
  readonly #input: Input;
  readonly #options: CopiedSourceOptions;
  readonly #run: SourceRun;
  #warning: string | undefined;

  constructor(input: Input, options: CopiedSourceOptions) {
    const { width, height, fps } = input.video;
    const size = { width: Math.round(width), height: Math.round(height) };
    this.info = { ...size, fps, live: false, reencoded: false, audio: !!input.audio };
    this.#input = input;
    this.#options = options;
    this.#run = new SourceRun(input.name, options.duration);
  }

  run(sink: FrameSink): Promise<SourceEnd> {
    return this.#run.supervise(() => this.#giveFrames(sink));
  }

  async #giveFrames(sink: FrameSink): Promise<SourceEnd> {
    const { signal } = this.#run;
    const { audio, loops = false } = this.#input;
    const audioTrack = audio && new AudioTrack(audio, sink, { ...this.#options, loops });
    let index = 0;
    let endsAt: Millis | undefined;
    /** From the file's times to this clock's. */
    let shift: Millis = 0;
    let last: Millis | undefined;
    try {
      for await (const { frame, startsIteration } of this.#frames()) {
        if (startsIteration) shift = (last === undefined ? performance.now() : last + 1000 / this.info.fps) - frame.dts;
        last = frame.dts + shift;
        endsAt ??= this.#run.started(last);
        await this.#waitUntil(Math.min(last, endsAt), sink);
        if (signal.aborted || last >= endsAt - 1) break;
        if (startsIteration) audioTrack?.start(frame.pts + shift + this.#options.hiddenLead, endsAt);
        sink.onFrame({ ...frame, index: index++, dts: last, pts: frame.pts + shift });
      }
      await audioTrack?.playOut(signal);
    } catch (error) {
      if (!signal.aborted) throw error;
    } finally {
      await audioTrack?.close();
    }
    return { given: index, warning: this.#warning };
  }

  /** The frames as fast as they are asked for. */
  async *#frames(): AsyncGenerator<{ frame: TimedFrame; startsIteration: boolean }> {
    const { signal } = this.#run;
    const restarts = loopsByRestarting(this.#input);
    const input = this.#input.open(this.info, 0, restarts);
    const iterations = new LoopIterations(() =>
      startFfmpeg({
        purpose: `read ${this.#input.name}`,
        readLater: true,
        input,
        output: { url: 'pipe:1', options: ['-map', `0:${this.#input.video.streamIndex}`, '-c', 'copy', ...FLV_OUTPUT] },
      }),
    );
    try {
      for (let again = true; again && !signal.aborted; ) {
        const ffmpeg = await iterations.take();
        const waits = new Waits();
        ffmpeg.watchFor(stallTimeoutFor(input.url), waits.progress);
        signal.addEventListener('abort', ffmpeg.kill);
        try {
          const flv = new FlvReader();
          let [count, dts] = [0, 0];
          for await (const piece of signal.aborted ? [] : waits.each(ffmpeg.stdout)) {
            for (const frame of flv.push(piece)) {
              dts = expandFlvTime(frame.dts, count === 0 ? frame.dts : dts);
              yield { frame: { ...frame, dts, pts: dts + frame.pts - frame.dts }, startsIteration: count++ === 0 };
            }
            if (restarts) iterations.prepare();
          }
          if (!signal.aborted) this.#warning = await ffmpeg.exited;
          again = restarts && count > 0;
        } finally {
          signal.removeEventListener('abort', ffmpeg.kill);
          await ffmpeg.close();
        }
      }
    } finally {
      await iterations.close();
    }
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
