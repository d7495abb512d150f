import type { Millis } from '../../base/units.ts';
import type { AudioPacket, SourceInfo } from '../../media/frame.ts';
import { AUDIO_LEAD } from '../../media/frame.ts';
import { splitNals } from '../../media/h264.ts';
import type { ClockSync } from '../../protocol/clock-sync.ts';
import type { CarriedFrame, VideoMessage } from '../../protocol/video-messages.ts';
import { FrameInterval } from './frame-interval.ts';
import { type MetricEvent, Metrics, shortestFreeze, type VideoMetrics } from './metrics.ts';
import { type PauseState, Pauses } from './pauses.ts';
import { Playout } from './playout.ts';
import { Stopwatch } from './stopwatch.ts';

/** `auto` for a file: nobody is waiting on it, so smoothness comes first. */
const FILE_BUFFER: Millis = 200;
/** A sender that runs this far ahead of playout is faulty. */
const MAX_QUEUED = { bytes: 512 * 1024 * 1024, frames: 100_000, audioPackets: 10_000 } as const;

export interface PlayerOptions {
  /** `resumed`: it began before this receiver knew of it. */
  source: Pick<SourceInfo, 'fps' | 'live'> & { resumed?: boolean | undefined };
  buffer: Millis | 'auto';
  clock: ClockSync;
  onFrame(frame: CarriedFrame): void;
  /** `dueAt` is when the frame with the same time is shown. */
  onAudio?(packet: AudioPacket, dueAt: Millis): void;
  onEvent(event: MetricEvent): void;
}

function sizeOf({ data, config }: CarriedFrame): number {
  return data.length + config.length;
}

/** One projection, with no I/O: video and sound in; both, at their time, and metrics out. */
export class Player {
  readonly playout: Playout<CarriedFrame>;
  readonly metrics: Metrics;
  readonly #options: PlayerOptions;
  readonly #audioPackets: AudioPacket[] = [];
  readonly #pauses = new Pauses();
  readonly #stopwatch: Stopwatch;
  /** Only for a source that tells of its playback. Any other keeps the rate that it announced. */
  #frameInterval: FrameInterval | undefined;
  #lastAudio: Millis = Number.NEGATIVE_INFINITY;
  #clockSteps = 0;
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
    this.#stopwatch = new Stopwatch(this.#pauses, options.clock);
    this.playout = new Playout({ frameInterval, buffer });
    this.metrics = new Metrics(frameInterval, options.onEvent, options.source.resumed);
  }

  /** The source has ended. */
  get ending(): boolean {
    return this.#given !== undefined;
  }

  /** The source has ended, and everything has been shown. */
  get done(): boolean {
    return this.ending && this.wakeAt === Number.POSITIVE_INFINITY;
  }

  get wakeAt(): Millis {
    return Math.min(this.playout.wakeAt, this.#audioDueAt - AUDIO_LEAD);
  }

  /** Sound follows the picture's clock, through every stall and every change of buffer. */
  get #audioDueAt(): Millis {
    const next = this.#audioPackets[0];
    return next ? this.playout.dueAt(this.#options.clock.withoutDrift(next.time)) : Number.POSITIVE_INFINITY;
  }

  readonly dueAt = (dts: Millis, arrivedAt: Millis): Millis =>
    this.playout.dueAt(this.#options.clock.withoutDrift(dts), arrivedAt);

  receive(message: VideoMessage, now: Millis): void {
    const { clock } = this.#options;
    if (this.ending) return;
    this.play(now);
    if (message.type !== 'end') this.#stillAtEnd = message.type === 'still';
    if (message.type === 'frame') {
      if (clock.steps !== this.#clockSteps) {
        this.playout.forgetTransit();
        this.#stopwatch.onClockStep(message.frame.dts, now + this.playout.buffer);
      }
      this.#clockSteps = clock.steps;
      this.#lastIndex = message.frame.index;
      // Refused now, while the sender can still be told why.
      splitNals(message.frame.data, message.frame.config);
      this.#queuedBytes += sizeOf(message.frame);
      if (this.#queuedBytes > MAX_QUEUED.bytes || this.playout.queued > MAX_QUEUED.frames) {
        throw new Error(
          `the sender is too far ahead of the picture: over ${MAX_QUEUED.bytes >> 20} MB or ${MAX_QUEUED.frames} frames`,
        );
      }
      this.playout.push(message.frame, clock.withoutDrift(message.frame.dts), now, message.frame.held?.arrivedAt);
      if (this.#pauses.includes(message.frame.dts)) this.playout.rest();
      else this.#followRate(message.frame);
    } else if (message.type === 'still') {
      this.#frameInterval?.interrupt();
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

  receiveAudio(packet: AudioPacket, now: Millis): void {
    if (this.ending || packet.time <= this.#lastAudio) return;
    this.#lastAudio = packet.time;
    if (this.#audioPackets.push(packet) > MAX_QUEUED.audioPackets)
      throw new Error('the sound is too far ahead of the picture');
    this.play(now);
  }

  receivePlayback(state: PauseState): void {
    if (this.#pauses.paused) this.playout.rest();
    this.#pauses.add(state);
    this.#frameInterval ??= new FrameInterval(this.playout.frameInterval);
    this.#frameInterval.interrupt();
  }

  /** The frames on their way are lost with their connection. */
  interrupt(now: Millis): void {
    if (this.stalled(now).now > 0) this.playout.interrupt(now);
  }

  /** Gives every frame and packet that is due. */
  play(now: Millis): void {
    for (let played = this.playout.take(now); played; played = this.playout.take(now)) {
      const { frame, stalledSince } = played;
      this.#queuedBytes -= sizeOf(frame);
      this.#options.onFrame(frame);
      this.metrics.onShown(
        { ...frame, dts: frame.dts - this.#pauses.before(frame.dts) },
        now - this.#options.clock.toLocal(frame.dts),
        this.#stallStart(stalledSince, now),
        this.#stopwatch.read(now),
      );
      this.#stopwatch.onShown(frame.dts, now);
    }
    for (let dueAt = this.#audioDueAt; dueAt - AUDIO_LEAD <= now; dueAt = this.#audioDueAt) {
      const packet = this.#audioPackets.shift() as AudioPacket;
      this.#options.onAudio?.(packet, dueAt);
    }
  }

  read(now: Millis): VideoMetrics {
    return this.metrics.read(this.#stopwatch.read(now), this.#stallStart(this.playout.stalledSince(now), now));
  }

  /** For how long the picture has stood still: in the stall that is open now, and in all. */
  stalled(now: Millis): { now: Millis; inAll: Millis } {
    const time = this.#stopwatch.read(now);
    const since = this.#stallStart(this.playout.stalledSince(now), now);
    return { now: time - (since ?? time), inAll: this.metrics.stalledTime(time, since) };
  }

  /** `planned`: how many frames the source was to give, if that is known beforehand. */
  finish(now: Millis, planned?: number): VideoMetrics {
    const time = this.#stopwatch.read(now);
    if (!this.done) return this.metrics.finishCut(time, this.#stallStart(this.playout.stalledSince(now), now), planned);
    const starvedSince = this.#stallStart(this.#starvedSince, now);
    if (time > (starvedSince ?? time)) return this.metrics.finishCut(time, starvedSince, this.#given);
    return this.metrics.finishComplete(this.#given ?? 0, this.#stillAtEnd ? this.#stopwatch.read(this.#endsAt) : 0);
  }

  /** The start of a stall, on the stopwatch. Undefined if a pause accounts for it. */
  #stallStart(since: Millis | undefined, now: Millis): Millis | undefined {
    if (since === undefined) return undefined;
    const stopwatch = this.#stopwatch;
    if (!stopwatch.stopsBetween(since, now)) return stopwatch.read(since);
    // The first frame after a pause may be F late, as any other may.
    const start = Math.max(stopwatch.read(since), stopwatch.lastShown) + this.playout.frameInterval;
    return start < stopwatch.read(now) ? start : undefined;
  }

  #followRate(frame: CarriedFrame): void {
    if (!this.#frameInterval) return;
    this.#frameInterval.add(frame);
    this.playout.frameInterval = this.#frameInterval.value;
    this.metrics.frameInterval = this.#frameInterval.value;
  }

  /** When the stall began, for a source that had stopped giving frames well before it was stopped. */
  #starvation(given: number, stoppedAt: Millis | undefined): Millis | undefined {
    if (stoppedAt === undefined || this.#lastIndex < 0) return undefined;
    const { horizon, frameInterval: interval } = this.playout;
    const silence = this.#options.clock.withoutDrift(stoppedAt) - horizon - (given - 1 - this.#lastIndex) * interval;
    return silence >= shortestFreeze(interval) ? this.playout.dueAt(horizon) + interval : undefined;
  }
}
