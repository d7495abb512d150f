import { sleepUntil } from '../base/real-time.ts';
import type { Millis } from '../base/units.ts';
import { startFfmpeg } from '../ffmpeg/ffmpeg.ts';
import { FLV_OUTPUT, readFlv } from '../ffmpeg/flv.ts';
import { LoopIterations } from '../ffmpeg/iterations.ts';
import { stallTimeoutFor } from '../ffmpeg/watchdog.ts';
import type { SourceInfo, TimedFrame } from '../media/frame.ts';
import { AudioTrack } from './audio/audio-track.ts';
import { type Input, loopsByRestarting } from './capture/inputs.ts';
import { FileClock } from './file-clock.ts';
import { type FrameSink, type FrameSource, type SourceEnd, STILL_NOTICE } from './frame-source.ts';
import { SourceRun } from './source-run.ts';

export interface CopiedSourceOptions {
  kind?: string | undefined;
  duration: Millis;
  /** How much picture an edit list hides. It is shown all the same, and the sound starts after it. */
  hiddenLead: Millis;
  onProblem(message: string): void;
}

/** A file's own H.264, untouched, at its own pace. */
export class CopiedSource implements FrameSource {
  readonly info: SourceInfo;
  readonly mayDrop = false;
  readonly #input: Input;
  readonly #options: CopiedSourceOptions;
  readonly #run: SourceRun;
  #warning: string | undefined;

  constructor(input: Input, options: CopiedSourceOptions) {
    const { width, height, fps } = input.video;
    const size = { width: Math.round(width), height: Math.round(height) };
    this.info = {
      ...size,
      fps,
      kind: options.kind,
      live: false,
      reencoded: false,
      keyframesOnRequest: false,
      audio: !!input.audio,
    };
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
    const clock = new FileClock();
    const audioTrack = audio && new AudioTrack(audio, sink, { ...this.#options, loops, clock });
    let index = 0;
    let endsAt: Millis | undefined;
    /** From the file's times to this clock's, before any slip. */
    let shift: Millis = 0;
    let next: Millis | undefined;
    try {
      for await (const { item: frame, startsIteration } of this.#iterations().all(signal)) {
        if (startsIteration) shift = (next ?? performance.now()) - frame.dts;
        const scheduled = frame.dts + shift;
        endsAt ??= this.#run.started(scheduled);
        clock.expect(scheduled);
        await this.#waitUntil(Math.min(scheduled + clock.slip, endsAt), sink);
        const dts = clock.stamp(performance.now());
        const pts = dts + frame.pts - frame.dts;
        next = scheduled + 1000 / this.info.fps;
        clock.expect(next);
        if (signal.aborted || dts >= endsAt - 1) break;
        if (startsIteration) audioTrack?.start(pts + this.#options.hiddenLead, endsAt);
        sink.onFrame({ ...frame, index: index++, dts, pts });
      }
      await audioTrack?.playOut(signal);
    } finally {
      await audioTrack?.close();
    }
    return { given: index, warning: this.#warning };
  }

  #iterations(): LoopIterations<TimedFrame> {
    const { name, video } = this.#input;
    const loops = loopsByRestarting(this.#input);
    const input = this.#input.open(this.info, 0, loops);
    const output = { url: 'pipe:1', options: ['-map', `0:${video.streamIndex}`, '-c', 'copy', ...FLV_OUTPUT] };
    return new LoopIterations({
      loops,
      stallTimeout: stallTimeoutFor(input),
      async start() {
        const ffmpeg = await startFfmpeg({ purpose: `read ${name}`, readLater: true, input, output });
        return { ffmpeg, output: readFlv(ffmpeg.stdout), close: ffmpeg.close };
      },
      onEnd: async (exited): Promise<void> => {
        this.#warning = await exited;
      },
    });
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
