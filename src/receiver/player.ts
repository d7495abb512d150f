import type { SourceInfo } from '../media/frame.ts';
import type { ClockSync } from '../session/clock-sync.ts';
import type { CarriedFrame, VideoMessage } from '../session/video-messages.ts';
import type { Millis } from '../transport/units.ts';
import { type MetricEvent, Metrics, type PictureMetrics, shortestFreeze } from './metrics.ts';
import { Playout } from './playout.ts';

/** `auto` for a file: nobody is waiting on it, so smoothness comes first. */
const FILE_BUFFER: Millis = 200;
/** A sender that runs this far ahead of playout is faulty. */
const MOST_QUEUED = { bytes: 512 * 1024 * 1024, frames: 100_000 } as const;

export interface PlayerOptions {
  source: Pick<SourceInfo, 'fps' | 'live'>;
  buffer: Millis | 'auto';
  clock: ClockSync;
  onFrame(frame: CarriedFrame): void;
  onEvent(event: MetricEvent): void;
}

/** One projection, with no I/O: video messages in; frames, at their time, and metrics out. */
export class Player {
  readonly playout: Playout<CarriedFrame>;
  readonly metrics: Metrics;
  readonly #options: PlayerOptions;
  #queuedBytes = 0;
  #given: number | undefined;
  /** When the source's time runs out, which after a still picture is well past its last frame. */
  #endsAt: Millis = 0;
  #stillAtEnd = false;
  #lastIndex = -1;
  #starvedSince: Millis | undefined;

  constructor(options: PlayerOptions) {
    const frameInterval = 1000 / options.source.fps;
    const buffer = options.buffer === 'auto' && !options.source.live ? FILE_BUFFER : options.buffer;
    this.#options = options;
    this.playout = new Playout({ frameInterval, buffer });
    this.metrics = new Metrics(frameInterval, options.onEvent);
  }

  /** The source has ended. */
  get ending(): boolean {
    return this.#given !== undefined;
  }

  /** The source has ended, and everything has been shown. */
  get done(): boolean {
    return this.ending && this.playout.queued === 0;
  }

  get wakeAt(): Millis {
    return this.playout.wakeAt;
  }

  readonly dueAt = (dts: Millis, arrivedAt: Millis): Millis =>
    this.playout.dueAt(this.#options.clock.withoutDrift(dts), arrivedAt);

  receive(message: VideoMessage, now: Millis): void {
    const { clock } = this.#options;
    if (this.ending) return;
    this.play(now);
    if (message.type !== 'end') this.#stillAtEnd = message.type === 'still';
    if (message.type === 'frame') {
      this.#lastIndex = message.frame.index;
      this.#queuedBytes += message.frame.data.length;
      if (this.#queuedBytes > MOST_QUEUED.bytes || this.playout.queued > MOST_QUEUED.frames) {
        throw new Error('the sender is too far ahead of the picture');
      }
      this.playout.push(message.frame, clock.withoutDrift(message.frame.dts), now, message.frame.held?.arrivedAt);
    } else if (message.type === 'still') {
      this.playout.advance(clock.withoutDrift(message.time), now);
    } else {
      this.#given = message.given;
      this.#endsAt = this.playout.dueAt(
        Math.min(this.playout.horizon, clock.withoutDrift(message.stoppedAt ?? Number.MAX_SAFE_INTEGER)),
      );
      this.#starvedSince = this.#starvation(message.given, message.stoppedAt);
      this.playout.advance(Number.POSITIVE_INFINITY, now);
    }
    this.play(now);
  }

  /** Shows every frame that is due. */
  play(now: Millis): void {
    for (let played = this.playout.take(now); played; played = this.playout.take(now)) {
      const { frame, stalledSince } = played;
      this.#queuedBytes -= frame.data.length;
      this.#options.onFrame(frame);
      this.metrics.onShown(frame, now - this.#options.clock.toLocal(frame.dts), stalledSince, now);
    }
  }

  read(now: Millis): PictureMetrics {
    return this.metrics.read(now, this.playout.stalledSince(now));
  }

  /** `planned`: how many frames the source was to give, if that is known beforehand. */
  finish(now: Millis, planned?: number): PictureMetrics {
    if (this.done && now > (this.#starvedSince ?? now))
      return this.metrics.finishCut(now, this.#starvedSince, this.#given);
    if (this.done) return this.metrics.finishComplete(this.#given ?? 0, this.#stillAtEnd ? this.#endsAt : 0);
    return this.metrics.finishCut(now, this.playout.stalledSince(now), planned);
  }

  /** When the stall began, for a source that had stopped giving frames well before it was stopped. */
  #starvation(given: number, stoppedAt: Millis | undefined): Millis | undefined {
    if (stoppedAt === undefined || this.#lastIndex < 0) return undefined;
    const interval = 1000 / this.#options.source.fps;
    const { horizon } = this.playout;
    const silence = this.#options.clock.withoutDrift(stoppedAt) - horizon - (given - 1 - this.#lastIndex) * interval;
    return silence >= shortestFreeze(interval) ? this.playout.dueAt(horizon) + interval : undefined;
  }
}
