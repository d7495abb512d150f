import { EventEmitter, once } from 'node:events';
import { Readable } from 'node:stream';
import type { Millis } from '../../base/units.ts';
import { flvFrame, flvStart } from '../../ffmpeg/flv.ts';
import { type ProbedVideo, probe } from '../../ffmpeg/probe.ts';
import type { AudioPacket } from '../../media/frame.ts';
import { type TimedFrame, withinLimits } from '../../media/frame.ts';
import { GopCache } from '../../media/gop-cache.ts';
import { KeyframeGate } from '../../media/keyframe-gate.ts';

/** Sound from before the projection began. */
const MAX_EARLY_AUDIO = 250;

interface IngestEvents {
  begin: [];
  leave: [];
  /** `video` and `gop` are about to be emptied. */
  forget: [];
  /** `video` has changed, and `gop` starts with its first keyframe. */
  change: [];
  frame: [frame: TimedFrame];
  audio: [packet: AudioPacket];
}

/** What a publisher says of its stream, beyond what its frames do. */
export interface Publication {
  /** A change takes effect at the next keyframe. */
  fps: number;
  audio: boolean;
  /** For H.264 that does not say. */
  colours?: Pick<ProbedVideo, 'colourMatrix'> | undefined;
  /** Where the publisher can be asked. */
  requestKeyframe?: (() => void) | undefined;
}

/** H.264 and Opus that something else makes and pushes here, with times on this clock. Publishers may come and go. */
export class IngestStream extends EventEmitter<IngestEvents> {
  readonly name: string;
  video: ProbedVideo | undefined;
  /** The latest. */
  publication: Publication = { fps: 30, audio: false };
  present = false;
  /** A keyframe in a new format has come, and will be pushed late. Repeats of the last picture would take its place in time. */
  changing = false;
  /** The time of the picture that `decodeIngest` gave last. It gives that again until there is a newer one. */
  decodedTime: Millis = Number.NEGATIVE_INFINITY;
  readonly gop = new GopCache();
  readonly earlyAudio: AudioPacket[] = [];
  readonly #end = new AbortController();
  /** Aborts when no publisher will come again. `failure` says why, unless all is well. */
  readonly ended: AbortSignal = this.#end.signal;
  failure: Error | undefined;
  readonly #onProblem: (message: string) => void;
  #config: Buffer | undefined;
  readonly #gate = new KeyframeGate();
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
    this.emit('begin');
  }

  leave(): void {
    this.present = false;
    this.changing = false;
    this.emit('leave');
  }

  /** Keeps nothing of the publishers so far, so that the next projection cannot start with an old picture or sound. */
  forget(): void {
    this.#inOrder = this.#inOrder.then(() => {
      this.emit('forget');
      this.video = undefined;
      this.#config = undefined;
      this.gop.clear();
      this.earlyAudio.length = 0;
    });
  }

  /** Frames are missing, so those that follow are left out up to a keyframe. */
  lose(): void {
    this.#inOrder = this.#inOrder.then(() => this.#gate.close());
  }

  end(failure?: Error): void {
    this.failure ??= failure;
    void this.#inOrder.then(() => this.#end.abort());
  }

  /** `probed`: what the frame is, where that is known already. */
  push(frame: TimedFrame, probed?: ProbedVideo): void {
    const { fps } = this.publication;
    this.#inOrder = this.#inOrder.then(() => this.#take(frame, fps, probed));
  }

  pushAudio(packet: AudioPacket): void {
    if (!this.emit('audio', packet) && this.earlyAudio.push(packet) > MAX_EARLY_AUDIO) this.earlyAudio.shift();
  }

  /** Resolves when there is a picture. */
  async ready(signal: AbortSignal): Promise<void> {
    const over = AbortSignal.any([signal, this.ended]);
    while (!this.video && !over.aborted) await once(this, 'change', { signal: over }).catch(() => {});
    signal.throwIfAborted();
    if (!this.video) throw this.failure ?? new Error(`No picture came from ${this.name}.`);
  }

  /** Tells the user of something that the picture carries on through. */
  report(problem: string): void {
    this.#onProblem(problem);
  }

  async #take(frame: TimedFrame, fps: number, probed: ProbedVideo | undefined): Promise<void> {
    if (!this.#gate.pass(frame)) return;
    if (!withinLimits(frame)) {
      this.#gate.close();
      this.#onProblem(`A frame from ${this.name} is too large. Waiting for the next keyframe.`);
      return;
    }
    const reconfigured = frame.key && !this.#config?.equals(frame.config);
    const changed = reconfigured || (frame.key && fps !== this.video?.fps);
    const video = reconfigured ? (probed ?? (await this.#probeKeyframe(frame))) : this.video;
    if (frame.key) this.changing = false;
    if (!video) return this.#gate.close();
    if (frame.key) this.#config = frame.config;
    if (changed) this.video = { ...video, fps };
    this.gop.push(frame);
    if (changed) this.emit('change');
    else this.emit('frame', frame);
  }

  async #probeKeyframe(keyframe: TimedFrame): Promise<ProbedVideo | undefined> {
    const { fps, colours } = this.publication;
    const stdin = Readable.from([flvStart(keyframe.config, fps), flvFrame({ ...keyframe, dts: 0, pts: 0 })]);
    const { video } = await probe({ url: 'pipe:0', options: ['-f', 'flv'] }, { stdin }).catch(() => ({
      video: undefined,
    }));
    if (!video) this.#onProblem(`A keyframe from ${this.name} cannot be decoded. Waiting for the next.`);
    return video && { ...video, ...(!video.colourMatrix && colours) };
  }
}
