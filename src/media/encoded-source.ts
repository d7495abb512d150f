import type { Millis } from '../transport/units.ts';
import { capture, type RawFrame } from './capture.ts';
import type { CodecName } from './codecs.ts';
import type { EncoderSettings } from './encoder.ts';
import { EncoderRelay } from './encoder-relay.ts';
import { even } from './format.ts';
import {
  type FrameSink,
  type FrameSource,
  type Quality,
  type SourceEnd,
  type SourceInfo,
  STILL_NOTICE,
  type Tuner,
} from './frame.ts';
import { findHardware } from './hardware.ts';
import type { Input } from './inputs.ts';
import { Soundtrack } from './sound/soundtrack.ts';
import { SourceRun } from './source-run.ts';
import { Stillness } from './stillness.ts';

/** How far the encoder may fall behind before frames are skipped. A file's longer buffer hides more. */
const ENCODER_LAG = { live: 50, file: 150 } as const;

export interface EncodedSourceOptions {
  /** At full quality, with x264. */
  settings: EncoderSettings;
  /** Encoders to try. The first that works takes over from x264. */
  hardware: CodecName[];
  adaptive: boolean;
  duration: Millis;
  /** Called when the encoder changes, or hardware that was asked for cannot be used. */
  onEncoder(message: string, codec: CodecName): void;
  hardwareWasAsked: boolean;
  onProblem(message: string): void;
  /** Where the raw frames come from. */
  capture?: typeof capture;
}

/** Both stages: captures an input, and encodes the frames that the link and the encoder have room for. */
export class EncodedSource implements FrameSource {
  readonly info: SourceInfo;
  readonly tuner: Tuner | undefined;
  readonly #input: Input;
  readonly #options: EncodedSourceOptions;
  readonly #run: SourceRun;
  readonly #stillness: Stillness | undefined;
  readonly #load = { offered: 0, refused: 0 };
  #relay: EncoderRelay | undefined;
  #codec: CodecName = 'x264';
  #qualities: [Quality, ...Quality[]];
  #encodedAt: Millis = Number.NEGATIVE_INFINITY;
  #stillUntil: Millis = Number.NEGATIVE_INFINITY;

  constructor(input: Input, options: EncodedSourceOptions) {
    const { width, height, fps, bitrate, sliceBytes } = options.settings;
    this.info = { width, height, fps, live: input.kind !== 'file', reencoded: true, sound: !!input.sound };
    this.#input = input;
    this.#options = options;
    this.#run = new SourceRun(input.name, options.duration);
    // A carrier that loses packets needs its keyframes to keep coming.
    this.#stillness = input.kind === 'screen' && !sliceBytes ? new Stillness(1.5 * width * height) : undefined;
    this.#qualities = [{ bitrate, every: 1, scale: 1 }];
    const setQuality = (...qualities: [Quality, ...Quality[]]): void => {
      this.#qualities = qualities;
      this.#configure();
    };
    this.tuner = options.adaptive ? { ceiling: bitrate, load: this.#load, setQuality } : undefined;
  }

  run(sink: FrameSink): Promise<SourceEnd> {
    return this.#run.supervise(() => this.#giveFrames(sink));
  }

  requestKeyframe(): void {
    this.#relay?.requestKeyframe();
  }

  stop(): void {
    this.#run.stop();
  }

  async #giveFrames(sink: FrameSink): Promise<SourceEnd> {
    const { settings } = this.#options;
    const relay = new EncoderRelay(settings, {
      onFrame: (frame) => {
        this.#stillness?.onEncoded(frame);
        sink.onFrame(frame);
      },
      onError: (error, { codec }) => this.#onEncoderError(error, codec),
    });
    this.#relay = relay;
    const { sound, loops = false } = this.#input;
    const soundtrack = sound && new Soundtrack(sound, sink, { ...this.#options, loops });
    const end: SourceEnd = { given: 0 };
    const onComplaint = (complaint: string | undefined): void => {
      end.complaint = complaint;
    };
    const over = new AbortController();
    let search: Promise<void> | undefined;
    let endsAt: Millis | undefined;
    try {
      for await (const frame of (this.#options.capture ?? capture)(this.#input, settings, {
        ready: relay.ready,
        signal: this.#run.signal,
        onComplaint,
      })) {
        if (endsAt === undefined) this.#configure();
        endsAt ??= this.#run.started(frame.time);
        // The picture does not wait for the trials.
        search ??= this.#useHardware(over.signal);
        if (end.given > 0 && frame.time > endsAt - 500 / this.info.fps) break;
        if (frame.opensPass) soundtrack?.start(frame.time, endsAt);
        const still = this.#stillness?.isStill(frame.pixels, end.given, frame.time) && !relay.changing;
        if (still) this.#noteStill(frame.time, relay, sink);
        if (still || !this.#encode({ ...frame, index: end.given++ }, relay, sink)) frame.release();
      }
      await soundtrack?.playOut(this.#run.signal);
    } finally {
      over.abort();
      await Promise.all([relay.finish(), search, soundtrack?.close()]);
    }
    return end;
  }

  /** Returns whether it was encoded. A raw frame is the cheapest thing to drop: nothing is predicted from it yet. */
  #encode(frame: RawFrame, relay: EncoderRelay, sink: FrameSink): boolean {
    const interval = 1000 / relay.settings.fps;
    const early = relay.settings.fps < this.info.fps && frame.time - this.#encodedAt < interval - 500 / this.info.fps;
    if (early || sink.congested(performance.now())) return false;
    this.#load.offered++;
    const full = relay.backlog > Math.max(2, ENCODER_LAG[this.info.live ? 'live' : 'file'] / interval);
    if (full) this.#load.refused++;
    if (full || !relay.encode(frame)) return false;
    this.#encodedAt = frame.time;
    return true;
  }

  #noteStill(time: Millis, relay: EncoderRelay, sink: FrameSink): void {
    if (time < this.#stillUntil - STILL_NOTICE || relay.backlog > 0 || sink.congested(time)) return;
    this.#stillUntil = time + 2 * STILL_NOTICE;
    sink.onStill(this.#stillUntil);
  }

  #configure(): void {
    const full = this.#options.settings;
    const settingsFor = ({ bitrate, every, scale }: Quality): EncoderSettings => ({
      ...full,
      ...{
        codec: this.#codec,
        bitrate,
        fps: full.fps / every,
        width: even(full.width * scale),
        height: even(full.height * scale),
      },
    });
    const [now, ...standby] = this.#qualities;
    this.#relay?.configure(settingsFor(now), ...standby.map(settingsFor));
  }

  async #useHardware(signal: AbortSignal): Promise<void> {
    const { hardware, settings, hardwareWasAsked, onEncoder } = this.#options;
    const codec = await findHardware(hardware, settings, signal);
    if (signal.aborted) return;
    if (codec) this.#switchCodec(codec, `Encoding with ${codec}.`);
    else if (hardwareWasAsked) onEncoder(`${hardware.join(', ')} failed a trial encode, so x264 is encoding.`, 'x264');
  }

  #onEncoderError(error: Error, codec: CodecName): void {
    if (codec === 'x264') this.#run.fail(error);
    else if (codec === this.#codec)
      this.#switchCodec('x264', `x264 has taken over from ${codec}, because ${error.message}.`);
  }

  #switchCodec(codec: CodecName, message: string): void {
    this.#codec = codec;
    this.#configure();
    this.#options.onEncoder(message, codec);
  }
}
