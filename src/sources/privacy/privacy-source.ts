import type { Millis } from '../../base/units.ts';
import type { SourceInfo } from '../../media/frame.ts';
import type { PlaybackControl } from '../../media/playback.ts';
import {
  type FrameSink,
  type FrameSource,
  type FrameTarget,
  type PendingFrame,
  type SourceEnd,
  STILL_NOTICE,
} from '../frame-source.ts';
import { encodeBlackPictures } from './black-pictures.ts';
import { PrivacyGate, type PrivacyState } from './privacy-gate.ts';

/**
 * A frame is dated when it gets here, not when it was captured. That is tens of ms later for a grabber or a real-time
 * encoder, and a second or two for a broadcaster's encoder, which looks ahead.
 */
const CAPTURE_DELAY = { realTime: 500, broadcast: 3000 } as const;
const REAL_TIME_KINDS = ['screen', 'camera', 'test', 'text', 'browser', 'android', 'whip'];

export interface PrivacyEvents {
  onChange(state: PrivacyState): void;
  onProblem(message: string): void;
}

/** A source that may give an old picture again, under a new time. */
interface RepeatingSource extends FrameSource {
  /** The time that its newest picture first had. */
  readonly pictureTime?: Millis | undefined;
}

/** A player that is not playing, as while a camera is away, has only an old picture to give. */
function pictureTimeOf({ playback, pictureTime }: RepeatingSource): Millis | undefined {
  return playback && playback.state?.status !== 'playing' ? Number.NEGATIVE_INFINITY : pictureTime;
}

/** Any source, with freeze and blank. `PrivacyGate` decides; this has the timer, and makes the black. */
export class PrivacySource implements FrameSource {
  readonly #source: FrameSource;
  readonly #events: PrivacyEvents;
  readonly #gate: PrivacyGate;
  readonly #ended = new AbortController();
  /** Only while it runs. */
  #sink: FrameSink | undefined;
  #timer: NodeJS.Timeout | undefined;
  #encodingBlack: Promise<void> | undefined;
  #lastTarget: FrameTarget | undefined;

  constructor(source: RepeatingSource, events: PrivacyEvents) {
    const { kind = '', keyframesOnRequest } = source.info;
    this.#source = source;
    this.#events = events;
    this.#gate = new PrivacyGate({
      sink: {
        congested: (now) => this.#sink?.congested(now) ?? true,
        onFrame: (frame) => this.#sink?.onFrame(frame),
        onAudio: (packet) => this.#sink?.onAudio(packet),
        onStill: (time) => this.#sink?.onStill(time),
      },
      captureDelay: CAPTURE_DELAY[REAL_TIME_KINDS.includes(kind) ? 'realTime' : 'broadcast'],
      requestKeyframe: keyframesOnRequest ? () => source.requestKeyframe() : undefined,
      pictureTime: () => pictureTimeOf(source),
      onChange: (state) => this.#onChange(state),
    });
  }

  get info(): SourceInfo {
    return this.#source.info;
  }

  get ceiling(): number | undefined {
    return this.#source.ceiling;
  }

  get mayDrop(): boolean {
    return this.#source.mayDrop;
  }

  get playback(): PlaybackControl | undefined {
    return this.#source.playback;
  }

  get state(): PrivacyState {
    return this.#gate.state;
  }

  freeze(): void {
    this.#gate.freeze();
  }

  blank(): void {
    this.#gate.blank(performance.now());
    this.#encodingBlack ??= this.#encodeBlack();
  }

  lift(): void {
    this.#gate.lift(performance.now());
  }

  async run(sink: FrameSink): Promise<SourceEnd> {
    const gate = this.#gate;
    this.#sink = sink;
    try {
      const end = await this.#source.run({
        // Frames that are kept back cost the link nothing, and a pushed stream must not start re-encoding over them.
        congested: (now) => gate.state === 'live' && sink.congested(now),
        plan: sink.plan && ((frame, now) => this.#plan(frame, now)),
        onFrame: (frame) => gate.onFrame(frame, performance.now()),
        onAudio: (packet) => gate.onAudio(packet),
        onStill: (time) => gate.onStill(time),
      });
      return { ...end, given: gate.countGiven(end.given) };
    } finally {
      this.#sink = undefined;
      this.#ended.abort();
      clearInterval(this.#timer);
      await this.#encodingBlack;
    }
  }

  requestKeyframe(): void {
    if (this.state === 'live') this.#source.requestKeyframe();
    else this.#gate.onKeyframeRequest(performance.now());
  }

  onDropped(): void {
    if (this.state === 'live') this.#source.onDropped?.();
  }

  onResumed(): void {
    this.#source.onResumed?.();
  }

  stop(): void {
    this.#source.stop();
  }

  /** The rate controller hears only of frames that may be sent, or it would take the idle link for a fast one. */
  #plan(frame: PendingFrame, now: Millis): FrameTarget | undefined {
    const mayBeSent = this.state === 'live' || (this.state === 'resuming' && frame.keyframe);
    if (this.#lastTarget && !mayBeSent) return this.#lastTarget;
    const target = this.#sink?.plan?.(frame, now);
    this.#lastTarget = target ?? this.#lastTarget;
    return target;
  }

  #onChange(state: PrivacyState): void {
    const poll = (): void => this.#gate.poll(performance.now());
    if (state === 'live') {
      clearInterval(this.#timer);
      this.#timer = undefined;
    } else if (!this.#ended.signal.aborted) {
      this.#timer ??= setInterval(poll, STILL_NOTICE);
      poll();
    }
    this.#events.onChange(state);
  }

  async #encodeBlack(): Promise<void> {
    const { signal } = this.#ended;
    try {
      this.#gate.setBlackPictures(await encodeBlackPictures(this.info, signal), performance.now());
    } catch (error) {
      this.#encodingBlack = undefined;
      if (!signal.aborted) this.#events.onProblem(`The picture is frozen, not blank: ${(error as Error).message}.`);
    }
  }
}
