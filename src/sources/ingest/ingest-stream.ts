import { EventEmitter, once } from 'node:events';
import { Readable } from 'node:stream';
import { flvFrame, flvStart } from '../../ffmpeg/flv.ts';
import { type ProbedVideo, probe } from '../../ffmpeg/probe.ts';
import type { SoundPacket } from '../../media/frame.ts';
import { type FlvFrame, withinLimits } from '../../media/frame.ts';

/** Frames since the last keyframe, with which a decoder can start at any moment. */
const MOST_KEPT = { bytes: 64 * 1024 * 1024, frames: 3600 } as const;
/** Sound from before the projection began. */
const MOST_KEPT_SOUNDS = 250;

interface FeedEvents {
  /** `video` has changed, and `kept` starts with its first keyframe. */
  change: [];
  frame: [frame: FlvFrame];
  sound: [packet: SoundPacket];
}

/** What a publisher says of its stream, beyond what its frames do. */
export interface Publication {
  fps: number;
  sound: boolean;
  /** For H.264 that does not say. */
  colours?: Pick<ProbedVideo, 'colourMatrix'> | undefined;
  /** Where the publisher can be asked. */
  requestKeyframe?: (() => void) | undefined;
}

/** H.264 and Opus that something else makes and pushes here, with times on this clock. Publishers may come and go. */
export class Feed extends EventEmitter<FeedEvents> {
  readonly name: string;
  video: ProbedVideo | undefined;
  /** The latest. */
  publication: Publication = { fps: 30, sound: false };
  present = false;
  /** Empty once there have been too many. */
  kept: FlvFrame[] = [];
  readonly keptSound: SoundPacket[] = [];
  readonly #end = new AbortController();
  /** Aborts when no publisher will come again. `failure` says why, unless all is well. */
  readonly ended: AbortSignal = this.#end.signal;
  failure: Error | undefined;
  readonly #onProblem: (message: string) => void;
  #config: Buffer | undefined;
  #keptBytes = 0;
  #synced = false;
  #inOrder: Promise<void> = Promise.resolve();

  constructor(name: string, onProblem: (message: string) => void) {
    super();
    this.name = name;
    this.#onProblem = onProblem;
  }

  begin(publication: Publication): void {
    this.publication = publication;
    this.present = true;
    this.lose();
  }

  leave(): void {
    this.present = false;
  }

  /** Frames are missing, so those that follow are left out up to a keyframe. */
  lose(): void {
    this.#inOrder = this.#inOrder.then(() => {
      this.#synced = false;
    });
  }

  end(failure?: Error): void {
    this.failure ??= failure;
    void this.#inOrder.then(() => this.#end.abort());
  }

  push(frame: FlvFrame): void {
    this.#inOrder = this.#inOrder.then(() => this.#take(frame));
  }

  pushSound(packet: SoundPacket): void {
    if (!this.emit('sound', packet) && this.keptSound.push(packet) > MOST_KEPT_SOUNDS) this.keptSound.shift();
  }

  /** Resolves when there is a picture. */
  async ready(signal: AbortSignal): Promise<void> {
    if (!this.video) await once(this, 'change', { signal: AbortSignal.any([signal, this.ended]) }).catch(() => {});
    signal.throwIfAborted();
    if (!this.video) throw this.failure ?? new Error(`No picture came from ${this.name}.`);
  }

  /** Tells the user of something that the picture carries on through. */
  report(problem: string): void {
    this.#onProblem(problem);
  }

  async #take(frame: FlvFrame): Promise<void> {
    this.#synced ||= frame.key;
    if (!this.#synced) return;
    if (!withinLimits(frame)) {
      this.#synced = false;
      this.#onProblem(`A frame from ${this.name} is too large. Waiting for the next keyframe.`);
      return;
    }
    const changed = frame.key && !this.#config?.equals(frame.config);
    const video = changed ? await this.#study(frame) : this.video;
    this.#synced = video !== undefined;
    if (!video) return;
    if (frame.key) [this.kept, this.#keptBytes, this.#config, this.video] = [[], 0, frame.config, video];
    this.#keptBytes += frame.data.length;
    if (frame.key || this.kept.length > 0) this.kept.push(frame);
    if (this.#keptBytes > MOST_KEPT.bytes || this.kept.length > MOST_KEPT.frames) this.kept = [];
    if (changed) this.emit('change');
    else this.emit('frame', frame);
  }

  async #study(keyframe: FlvFrame): Promise<ProbedVideo | undefined> {
    const { fps, colours } = this.publication;
    const stdin = Readable.from([flvStart(keyframe.config, fps), flvFrame({ ...keyframe, dts: 0, pts: 0 })]);
    const { video } = await probe({ url: 'pipe:0', options: ['-f', 'flv'] }, { stdin }).catch(() => ({
      video: undefined,
    }));
    if (!video) this.#onProblem(`A keyframe from ${this.name} cannot be decoded. Waiting for the next.`);
    return video && { ...video, fps, ...(!video.colourMatrix && colours) };
  }
}
