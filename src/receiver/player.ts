import type { SourceInfo } from '../media/frame.ts';
import type { ClockSync } from '../session/clock-sync.ts';
import type { CarriedFrame, VideoMessage } from '../session/video-messages.ts';
import type { Millis } from '../transport/units.ts';
import { type MetricEvent, Metrics, type PictureMetrics } from './metrics.ts';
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

  receive(message: VideoMessage, now: Millis): void {
    const { clock } = this.#options;
    if (this.ending) return;
    this.play(now);
    if (message.type === 'frame') {
      this.#queuedBytes += message.frame.data.length;
      if (this.#queuedBytes > MOST_QUEUED.bytes || this.playout.queued > MOST_QUEUED.frames) {
        throw new Error('the sender is too far ahead of the picture');
      }
      this.playout.push(message.frame, clock.withoutDrift(message.frame.dts), now);
    } else if (message.type === 'still') {
      this.playout.advance(clock.withoutDrift(message.time), now);
    } else {
      this.#given = message.given;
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

  finish(now: Millis): PictureMetrics {
    if (this.done) return this.metrics.finishComplete(this.#given ?? 0);
    return this.metrics.finishCut(now, this.playout.stalledSince(now));
  }
}
