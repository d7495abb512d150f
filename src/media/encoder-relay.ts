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
  settings: EncoderSettings;
  /** Frames that came out before the encoder ahead of it had finished. */
  held: EncodedFrame[];
}

export interface RelayEvents {
  onFrame(frame: EncodedFrame): void;
  /** The relay carries on if `configure` then gives it other settings. */
  onError(error: Error, settings: EncoderSettings): void;
}

const same = (a: EncoderSettings, b: EncoderSettings): boolean => JSON.stringify(a) === JSON.stringify(b);

/**
 * ffmpeg can neither give a keyframe on request nor change its bitrate. So spare encoders are kept
 * warm, and one takes over between two frames.
 */
export class EncoderRelay {
  /** Resolves when the first encoder and its first spare are warm. */
  readonly ready: Promise<unknown>;
  readonly #events: RelayEvents;
  /** The settings to use now, then those to have ready. */
  #wanted: [EncoderSettings, ...EncoderSettings[]];
  #active: Leg | undefined;
  /** Those that have been given frames and still owe some, oldest first. */
  #owing: Leg[] = [];
  #spares: Leg[] = [];
  readonly #running = new Set<Encoder>();
  #keyframeWanted = false;
  #keyframeAt: Millis | undefined;
  #finishing = false;

  constructor(settings: EncoderSettings, events: RelayEvents) {
    this.#events = events;
    this.#wanted = [settings];
    this.#active = this.#startLeg(settings);
    this.#spares = [this.#startLeg(settings)];
    this.ready = Promise.all([...this.#running].map(({ ready }) => ready));
  }

  /** What the next frame would be encoded with, had no change been asked for. */
  get settings(): EncoderSettings {
    return this.#active?.settings ?? this.#wanted[0];
  }

  /** Frames that have gone in and not come out. */
  get backlog(): number {
    return this.#owing.reduce((frames, { encoder, held }) => frames + encoder.backlog + held.length, 0);
  }

  /** A keyframe or a change of settings is waiting for a frame to start with. */
  get changing(): boolean {
    return this.#keyframeWanted || !this.#active || !same(this.#active.settings, this.#wanted[0]);
  }

  requestKeyframe(): void {
    // Before the first frame, a keyframe is coming anyway.
    this.#keyframeWanted = this.#keyframeAt !== undefined;
  }

  /** Changes to `settings` as soon as an encoder for them is warm, and keeps one warm for each of `standby`. */
  configure(settings: EncoderSettings, ...standby: EncoderSettings[]): void {
    this.#wanted = [settings, ...standby];
    this.#tendSpares();
  }

  /** False when there is no encoder to take the frame, after one has failed. */
  encode(frame: RawFrame): boolean {
    this.#keyframeAt ??= frame.time;
    const [wanted] = this.#wanted;
    const keyframeDue = this.#keyframeWanted && frame.time - this.#keyframeAt >= KEYFRAME_SPACING;
    if (keyframeDue || !this.#active || !same(this.#active.settings, wanted)) this.#handOver(wanted, frame.time);
    const active = this.#active;
    if (!active) return false;
    if (!this.#owing.includes(active)) this.#owing.push(active);
    active.encoder.encode(frame);
    return true;
  }

  /** Gives the frames still inside, and resolves when every process has gone. */
  async finish(): Promise<void> {
    this.#finishing = true;
    for (const encoder of this.#running) {
      if (encoder.backlog > 0) encoder.finish();
      else encoder.kill();
    }
    const timer = setTimeout(() => {
      for (const encoder of this.#running) encoder.kill();
    }, FINISH_TIMEOUT);
    await Promise.allSettled([...this.#running].map(({ exited }) => exited));
    clearTimeout(timer);
  }

  #handOver(settings: EncoderSettings, time: Millis): void {
    const spare = this.#spares.find((leg) => leg.encoder.warm && same(leg.settings, settings));
    if (!spare) return;
    this.#active?.encoder.finish();
    this.#active = spare;
    this.#spares = this.#spares.filter((leg) => leg !== spare);
    this.#keyframeWanted = false;
    this.#keyframeAt = time;
  }

  /** Starts at most one at a time, the most urgent first, so that they do not take the CPU from the picture. */
  #tendSpares(): void {
    if (this.#finishing) return;
    const isWanted = ({ settings }: Leg): boolean => this.#wanted.some((each) => same(each, settings));
    for (const leg of this.#spares) if (!isWanted(leg)) leg.encoder.kill();
    this.#spares = this.#spares.filter(isWanted);

    const [now, ...standby] = this.#wanted;
    const order = this.changing ? this.#wanted : [...standby, now];
    const missing = order.find((settings) => !this.#spares.some((leg) => same(leg.settings, settings)));
    const urgent = this.changing && missing === now;
    if (missing && (urgent || this.#spares.every(({ encoder }) => encoder.warm)))
      this.#spares.push(this.#startLeg(missing));
  }

  #startLeg(settings: EncoderSettings): Leg {
    const encoder = new Encoder(settings, (frame) => {
      leg.held.push(frame);
      this.#release();
    });
    const leg: Leg = { encoder, settings, held: [] };
    this.#running.add(encoder);
    void encoder.ready.then(() => encoder.warm && this.#keyframeAt !== undefined && this.#tendSpares());
    encoder.exited.catch((error: Error) => this.#onFailure(leg, error)).finally(() => this.#running.delete(encoder));
    return leg;
  }

  #onFailure(leg: Leg, error: Error): void {
    if (this.#active === leg) this.#active = undefined;
    this.#owing = this.#owing.filter((other) => other !== leg);
    this.#spares = this.#spares.filter((other) => other !== leg);
    this.#events.onError(error, leg.settings);
  }

  #release(): void {
    for (let leg = this.#owing[0]; leg; leg = this.#owing[0]) {
      for (const frame of leg.held.splice(0)) {
        this.#events.onFrame(frame);
        if (frame.key) this.#tendSpares();
      }
      if (leg.encoder.backlog > 0) break;
      this.#owing.shift();
    }
  }
}
