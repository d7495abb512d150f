import type { Millis } from '../transport/units.ts';
import type { RawFrame } from './capture.ts';
import { Encoder, type EncoderSettings } from './encoder.ts';
import type { EncodedFrame } from './frame.ts';

/** A keyframe asked for sooner than this after the last one waits, since each costs a new process. */
const KEYFRAME_SPACING: Millis = 250;
/** An encoder that takes longer than this over its last frames has hung. */
const FINISH_TIMEOUT: Millis = 2000;

interface Leg {
  encoder: Encoder;
  /** Frames that came out before the encoder ahead of it had finished. */
  held: EncodedFrame[];
}

/** ffmpeg cannot give a keyframe on request, so a spare encoder, started beforehand, takes over between two frames. */
export class EncoderRelay {
  /** Resolves when the first encoder and its spare are warm. */
  readonly ready: Promise<unknown>;
  readonly #settings: EncoderSettings;
  readonly #onFrame: (frame: EncodedFrame) => void;
  readonly #onError: (error: unknown) => void;
  /** Oldest first. The last is being fed; any before it are finishing. */
  readonly #legs: Leg[];
  readonly #running = new Set<Encoder>();
  #spare: Leg | undefined;
  #keyframeWanted = false;
  #keyframeAt: Millis | undefined;
  #finishing = false;

  constructor(settings: EncoderSettings, onFrame: (frame: EncodedFrame) => void, onError: (error: unknown) => void) {
    this.#settings = settings;
    this.#onFrame = onFrame;
    this.#onError = onError;
    this.#legs = [this.#startLeg()];
    this.#spare = this.#startLeg();
    this.ready = Promise.all([...this.#running].map(({ ready }) => ready));
  }

  /** Frames that have gone in and not come out. */
  get backlog(): number {
    return this.#legs.reduce((frames, { encoder, held }) => frames + encoder.backlog + held.length, 0);
  }

  requestKeyframe(): void {
    // Before the first frame, a keyframe is coming anyway.
    this.#keyframeWanted = this.#keyframeAt !== undefined;
  }

  encode(frame: RawFrame): void {
    this.#keyframeAt ??= frame.time;
    if (this.#keyframeWanted && this.#spare?.encoder.warm && frame.time - this.#keyframeAt >= KEYFRAME_SPACING) {
      this.#legs.at(-1)?.encoder.finish();
      this.#legs.push(this.#spare);
      this.#spare = undefined;
      this.#keyframeWanted = false;
      this.#keyframeAt = frame.time;
    }
    this.#legs.at(-1)?.encoder.encode(frame);
  }

  /** Gives the frames still inside, and resolves when every process has gone. */
  async finish(): Promise<void> {
    this.#finishing = true;
    this.#spare?.encoder.kill();
    const current = this.#legs.at(-1)?.encoder;
    if (current?.backlog) current.finish();
    else current?.kill();
    const timer = setTimeout(() => this.kill(), FINISH_TIMEOUT);
    await Promise.allSettled([...this.#running].map(({ exited }) => exited));
    clearTimeout(timer);
  }

  kill(): void {
    this.#finishing = true;
    for (const encoder of this.#running) encoder.kill();
  }

  #startLeg(): Leg {
    const held: EncodedFrame[] = [];
    const encoder = new Encoder(this.#settings, (frame) => {
      held.push(frame);
      this.#release();
    });
    this.#running.add(encoder);
    encoder.exited.catch(this.#onError).finally(() => this.#running.delete(encoder));
    return { encoder, held };
  }

  #release(): void {
    for (let leg = this.#legs[0]; leg; leg = this.#legs[0]) {
      for (const frame of leg.held.splice(0)) this.#onFrame(frame);
      if (this.#legs.length === 1 || leg.encoder.backlog > 0) break;
      this.#legs.shift();
    }
    // Started only now, so that it does not take the CPU from the keyframe.
    if (!this.#finishing && this.#legs.length === 1) this.#spare ??= this.#startLeg();
  }
}
