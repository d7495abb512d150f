import type { Millis } from '../base/units.ts';
import type { SourceInfo } from '../media/frame.ts';
import { AudioTrack } from './audio/audio-track.ts';
import { capture, type RawFrame } from './capture/capture.ts';
import type { Input } from './capture/inputs.ts';
import { ContentDetector } from './content.ts';
import { EncoderSupervisor, type SupervisorOptions } from './encode/supervisor.ts';
import { FileClock } from './file-clock.ts';
import {
  type Content,
  type FrameSink,
  type FrameSource,
  type FrameTarget,
  type SourceEnd,
  STILL_NOTICE,
} from './frame-source.ts';
import { SourceRun } from './source-run.ts';
import { Stillness } from './stillness.ts';

/** How far the encoder may fall behind before frames are skipped. A file's longer buffer hides more. */
const ENCODER_LAG = { live: 50, file: 150 } as const;

export interface EncodedSourceOptions extends SupervisorOptions {
  kind?: string | undefined;
  content: Content | 'auto';
  duration: Millis;
  onProblem(message: string): void;
  /** Where the raw frames come from. */
  capture?: typeof capture;
}

/** Both stages: captures an input, and encodes the frames that the link and the encoder have room for. */
export class EncodedSource implements FrameSource {
  readonly info: SourceInfo;
  readonly ceiling: number | undefined;
  readonly mayDrop = true;
  readonly #input: Input;
  readonly #options: EncodedSourceOptions;
  readonly #run: SourceRun;
  readonly #stillness: Stillness | undefined;
  readonly #detector: ContentDetector | undefined;
  #content: Content;
  readonly #load = { offered: 0, refused: 0 };
  #encoder: EncoderSupervisor | undefined;
  #stillUntil: Millis = Number.NEGATIVE_INFINITY;

  constructor(input: Input, options: EncodedSourceOptions) {
    const { settings, content } = options;
    const { width, height, fps, bitrate, rateControl, sliceBytes } = settings;
    const live = input.kind !== 'file';
    this.info = {
      width,
      height,
      fps,
      kind: options.kind,
      live,
      reencoded: true,
      keyframesOnRequest: true,
      audio: !!input.audio,
    };
    this.ceiling = rateControl === 'ceiling' ? bitrate : undefined;
    this.#input = input;
    this.#options = options;
    this.#run = new SourceRun(input.name, options.duration);
    // A carrier that loses packets needs its keyframes to keep coming.
    this.#stillness = input.kind === 'live' && !sliceBytes ? new Stillness(1.5 * width * height) : undefined;
    this.#content = content === 'auto' ? (input.kind === 'live' ? 'text' : 'motion') : content;
    this.#detector = content === 'auto' ? new ContentDetector(settings, this.#content) : undefined;
  }

  run(sink: FrameSink): Promise<SourceEnd> {
    return this.#run.supervise(() => this.#giveFrames(sink));
  }

  requestKeyframe(): void {
    this.#encoder?.requestKeyframe();
  }

  stop(): void {
    this.#run.stop();
  }

  async #giveFrames(sink: FrameSink): Promise<SourceEnd> {
    const { settings } = this.#options;
    const encoder = new EncoderSupervisor(this.#options, this.#content, {
      onFrame: (frame) => {
        this.#stillness?.onEncoded(frame);
        sink.onFrame(frame);
      },
      onError: (error) => this.#run.fail(error),
    });
    this.#encoder = encoder;
    const { audio, loops = false } = this.#input;
    const clock = new FileClock();
    const audioTrack = audio && new AudioTrack(audio, sink, { ...this.#options, loops, clock });
    const end: SourceEnd = { given: 0 };
    const onWarning = (warning: string | undefined): void => {
      end.warning = warning;
    };
    let endsAt: Millis | undefined;
    try {
      for await (const frame of (this.#options.capture ?? capture)(this.#input, settings, {
        ready: encoder.ready,
        signal: this.#run.signal,
        clock,
        onWarning,
      })) {
        endsAt ??= this.#run.started(frame.time);
        if (end.given > 0 && frame.time > endsAt - 500 / this.info.fps) break;
        if (frame.startsIteration) audioTrack?.start(frame.time, endsAt);
        this.#content = this.#detector?.classify(frame.pixels, frame.time) ?? this.#content;
        const still = this.#stillness?.isStill(frame.pixels, end.given, frame.time) && !encoder.keyframeDue;
        const encoded = !still && this.#encode({ ...frame, index: end.given }, encoder, sink);
        if (!encoded) frame.release();
        // Skipping a frame that would only have sharpened the picture loses nothing that happened on the screen.
        if (!encoded && this.#stillness?.sent) this.#noteStill(frame.time, encoder, sink);
        else end.given++;
      }
      await audioTrack?.playOut(this.#run.signal);
    } finally {
      await Promise.all([encoder.finish(), audioTrack?.close()]);
    }
    return end;
  }

  /** Returns whether it was encoded. A raw frame is the cheapest thing to drop: nothing is predicted from it yet. */
  #encode(frame: RawFrame, encoder: EncoderSupervisor, sink: FrameSink): boolean {
    const target = this.#targetFor(frame, encoder, sink);
    if (!target) return false;
    const lag = ENCODER_LAG[this.info.live ? 'live' : 'file'];
    const full = encoder.backlog > Math.max(2, (lag * this.info.fps) / 1000);
    this.#load.offered++;
    if (full && encoder.exhausted) this.#load.refused++;
    return !full && encoder.encode(frame, target);
  }

  #targetFor(
    { time }: RawFrame,
    { keyframeDue, backlog }: EncoderSupervisor,
    sink: FrameSink,
  ): FrameTarget | undefined {
    const now = performance.now();
    const content = this.#content;
    if (sink.plan) return sink.plan({ time, content, keyframe: keyframeDue, encoding: backlog, load: this.#load }, now);
    const { bitrate, fps } = this.#options.settings;
    return sink.congested(now) ? undefined : { bitrate, maxBytes: bitrate / 8 / fps, content, scale: 1 };
  }

  #noteStill(time: Millis, encoder: EncoderSupervisor, sink: FrameSink): void {
    if (time < this.#stillUntil - STILL_NOTICE || encoder.backlog > 0 || sink.congested(time)) return;
    this.#stillUntil = time + 2 * STILL_NOTICE;
    sink.onStill(this.#stillUntil);
  }
}
