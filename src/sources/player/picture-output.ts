import type { Millis } from '../../base/units.ts';
import { type EncodedFrame, sameFormat, type TimedFrame, type VideoFormat } from '../../media/frame.ts';
import { FrameEncoder, type FrameEncoderOptions } from '../frame-encoder.ts';
import type { FrameSink } from '../frame-source.ts';
import type { PacerOutput } from './pacer.ts';
import type { ClockState } from './play-clock.ts';
import type { Picture } from './readahead.ts';

/** A keyframe is held to a size. While paused, this many more frames sharpen it. */
const SHARPENING_FRAMES = 5;
const BLACK = { luma: 16, chroma: 128 } as const;

/** Where a player's pictures go: to an encoder, or straight on. */
export interface PictureOutput<Frame> extends PacerOutput<Frame> {
  /** How many frames there have been, skipped ones included. */
  readonly given: number;
  /** Resolves when it could take a picture of this format at once. */
  prepare(format: VideoFormat): Promise<void>;
  requestKeyframe(): void;
  /** Resolves when the last frame has reached the sink, and every process has gone. */
  finish(): Promise<void>;
}

/** A file's own H.264, untouched. It has only the keyframes that it was made with. */
export class CopiedOutput implements PictureOutput<TimedFrame> {
  given = 0;
  readonly #sink: FrameSink;

  constructor(sink: FrameSink) {
    this.#sink = sink;
  }

  show({ frame, delay }: Picture<TimedFrame>, time: Millis): void {
    this.#sink.onFrame({ ...frame, index: this.given++, dts: time, pts: time + delay });
  }

  onStill(time: Millis): void {
    this.#sink.onStill(time);
  }

  black = (): boolean => false;
  repeat = (): boolean => false;
  release(): void {}
  use(): void {}
  requestKeyframe(): void {}
  async prepare(): Promise<void> {}
  async finish(): Promise<void> {}
}

/** A raw frame that is given back when the last of its users has done with it. */
export interface Pixels {
  pixels: Buffer;
  users: number;
  free(): void;
}

function release(frame: Pixels | undefined): void {
  if (frame && --frame.users === 0) frame.free();
}

interface Leg {
  encoder: FrameEncoder;
  /** Frames that came out before the encoder ahead of it had finished. */
  held: EncodedFrame[];
}

/** Encodes each item at its own size and rate. The encoder for the next is started beforehand. */
export class EncodedOutput implements PictureOutput<Pixels> {
  given = 0;
  readonly #sink: FrameSink;
  readonly #optionsFor: (format: VideoFormat) => FrameEncoderOptions;
  readonly #onError: (error: Error) => void;
  readonly #endings = new Set<Promise<void>>();
  /** Those that may still give frames, oldest first. The last is in use. */
  #legs: Leg[] = [];
  #spare: Leg | undefined;
  #format: VideoFormat | undefined;
  #last: Pixels | undefined;
  /** How many more frames the last picture is owed, even while paused. */
  #owed = 0;
  #stillUntil: Millis | undefined;

  constructor(
    sink: FrameSink,
    optionsFor: (format: VideoFormat) => FrameEncoderOptions,
    onError: (error: Error) => void,
  ) {
    this.#sink = sink;
    this.#optionsFor = optionsFor;
    this.#onError = onError;
  }

  prepare(format: VideoFormat): Promise<void> {
    return this.#legFor(format).encoder.supervisor.ready;
  }

  use(format: VideoFormat): void {
    this.#format = format;
  }

  show({ frame }: Picture<Pixels>, time: Millis, interval: Millis): void {
    frame.users++;
    this.#show(frame, time, interval);
  }

  release({ frame }: Picture<Pixels>): void {
    release(frame);
  }

  black(time: Millis): boolean {
    const { width, height, fps } = this.#format as VideoFormat;
    const pixels = Buffer.alloc(1.5 * width * height, BLACK.chroma).fill(BLACK.luma, 0, width * height);
    this.#show({ pixels, users: 1, free: () => {} }, time, 1000 / fps);
    return true;
  }

  repeat(time: Millis, status: ClockState['status']): boolean {
    const { supervisor, options } = (this.#legs.at(-1) as Leg).encoder;
    if (supervisor.keyframeDue) this.#owed = SHARPENING_FRAMES;
    const wanted = { playing: true, paused: this.#owed > 0, loading: supervisor.keyframeDue }[status];
    // A carrier that loses packets needs its keyframes to keep coming.
    if (!(wanted || options.settings.sliceBytes) || !this.#encode(time)) return false;
    this.given++;
    this.#owed = Math.max(0, this.#owed - 1);
    return true;
  }

  /** It must follow the frames that are in the encoder. */
  onStill(time: Millis): void {
    this.#stillUntil = time;
    this.#flush();
  }

  requestKeyframe(): void {
    this.#legs.at(-1)?.encoder.supervisor.requestKeyframe();
  }

  async finish(): Promise<void> {
    for (const leg of [this.#legs.at(-1), this.#spare]) this.#retire(leg);
    await Promise.all(this.#endings);
  }

  #show(frame: Pixels, time: Millis, interval: Millis): void {
    const leg = this.#legFor(this.#format as VideoFormat);
    if (leg === this.#spare) {
      this.#retire(this.#legs.at(-1));
      this.#legs.push(leg);
      this.#spare = undefined;
    }
    release(this.#last);
    this.#last = frame;
    this.#owed = SHARPENING_FRAMES;
    this.#encode(time, interval);
    this.given++;
  }

  #encode(time: Millis, interval?: Millis): boolean {
    const { encoder } = this.#legs.at(-1) as Leg;
    const last = this.#last as Pixels;
    const frame = { index: this.given, time, pixels: last.pixels, release: (): void => release(last) };
    last.users++;
    encoder.observe(frame);
    const encoded = encoder.encode(frame, interval);
    if (!encoded) frame.release();
    return encoded;
  }

  #legFor(format: VideoFormat): Leg {
    const found = [this.#legs.at(-1), this.#spare].find(
      (leg) => leg && sameFormat(leg.encoder.options.settings, format),
    );
    if (found) return found;
    this.#retire(this.#spare);
    const onFrame = (frame: EncodedFrame): void => {
      leg.held.push(frame);
      this.#flush();
    };
    const encoder = new FrameEncoder(this.#optionsFor(format), this.#sink, { onFrame, onError: this.#onError });
    const leg: Leg = { encoder, held: [] };
    this.#spare = leg;
    return leg;
  }

  #retire(leg: Leg | undefined): void {
    if (!leg) return;
    const ending: Promise<void> = leg.encoder.supervisor.finish().finally(() => {
      this.#endings.delete(ending);
      this.#flush();
    });
    this.#endings.add(ending);
  }

  #flush(): void {
    for (let leg = this.#legs[0]; leg; leg = this.#legs[0]) {
      for (const frame of leg.held.splice(0)) this.#sink.onFrame(frame);
      if (leg.encoder.supervisor.backlog > 0) return;
      if (this.#legs.length === 1) break;
      this.#legs.shift();
    }
    const time = this.#stillUntil;
    this.#stillUntil = undefined;
    if (time !== undefined && !this.#sink.congested(performance.now())) this.#sink.onStill(time);
  }
}
