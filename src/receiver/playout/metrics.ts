import { type Millis, toMbps } from '../../base/units.ts';
import { bytesWithoutFiller } from '../../media/h264.ts';
import { round, type Summary } from '../../protocol/summary.ts';
import type { CarriedFrame } from '../../protocol/video-messages.ts';
import { Histogram } from './histogram.ts';

export type MetricEvent =
  | { event: 'stall' | 'freeze'; atSeconds: number; ms: Millis }
  | { event: 'macroblocking'; atSeconds: number; ms: Millis; frames: number };

/** The part of a summary that the frames alone decide. */
export type VideoMetrics = Omit<Summary, 'v' | 'transport' | 'feedbackPerSecond' | 'page'>;

/** The frames shown since the last reading. */
export interface RecentFrames {
  frames: number;
  bytes: number;
  latency: Histogram;
}

export function shortestFreeze(frameInterval: Millis): Millis {
  return Math.max(3 * frameInterval, frameInterval + 150);
}

/** Judges what was shown, the same way for every transport. docs/metrics.md has the definitions. */
export class Metrics {
  frameInterval: Millis;
  readonly #onEvent: (event: MetricEvent) => void;
  readonly #joinedLate: boolean;
  readonly #latency = new Histogram();
  readonly #counts = { played: 0, damaged: 0, bytes: 0, stalls: 0, freezes: 0, macroblockEvents: 0, stalled: 0 };
  #recent: RecentFrames = { frames: 0, bytes: 0, latency: new Histogram() };
  #givenBefore = 0;
  #firstAt: Millis = 0;
  #last: { at: Millis; dts: Millis; index: number; sequence: number } | undefined;
  #damage: { since: Millis; frames: number } | undefined;

  /** `joinedLate`: the frames before the first one shown were an earlier projection's, and are not skipped. */
  constructor(frameInterval: Millis, onEvent: (event: MetricEvent) => void, joinedLate = false) {
    this.#joinedLate = joinedLate;
    this.frameInterval = frameInterval;
    this.#onEvent = onEvent;
  }

  onShown(frame: CarriedFrame, latency: Millis, stalledSince: Millis | undefined, now: Millis): void {
    const last = this.#last;
    if (last) {
      // The time for which the source had nothing newer to show is no freeze.
      const still = frame.dts - last.dts - (frame.index - last.index) * this.frameInterval;
      this.#closeGap(last.at + Math.max(0, still), stalledSince, now);
    } else {
      this.#firstAt = now;
      if (this.#joinedLate) this.#givenBefore = frame.index;
    }

    const referenceBroken = this.#damage !== undefined || !last || frame.sequence !== last.sequence + 1;
    if (frame.incomplete || (!frame.key && referenceBroken)) {
      if (!this.#damage) this.#counts.macroblockEvents++;
      this.#damage ??= { since: now, frames: 0 };
      this.#damage.frames++;
      this.#counts.damaged++;
    } else {
      this.#closeDamage(now);
    }

    const bytes = bytesWithoutFiller(frame.data, frame.config);
    this.#counts.played++;
    this.#counts.bytes += bytes;
    this.#latency.add(latency);
    this.#recent.frames++;
    this.#recent.bytes += bytes;
    this.#recent.latency.add(latency);
    this.#last = { at: now, dts: frame.dts, index: frame.index, sequence: frame.sequence };
  }

  takeRecent(): RecentFrames {
    const recent = this.#recent;
    this.#recent = { frames: 0, bytes: 0, latency: new Histogram() };
    return recent;
  }

  /** The time for which the picture has stood still, counting the stall that is open now. */
  stalledTime(now: Millis, stalledSince: Millis | undefined): Millis {
    return this.#counts.stalled + (stalledSince === undefined ? 0 : now - this.#sinceLastShown(stalledSince));
  }

  /** The figures so far, counting the stall that is open now. */
  read(now: Millis, stalledSince?: Millis, given = (this.#last?.index ?? -1) + 1): VideoMetrics {
    const { played, damaged, bytes, stalls, freezes, macroblockEvents, stalled } = this.#counts;
    const duration = this.#last ? now - this.#firstAt : 0;
    const open = this.stalledTime(now, stalledSince) - stalled;
    return {
      seconds: round(duration / 1000, 3),
      frames: { played, damaged, skipped: Math.max(0, given - this.#givenBefore - played) },
      rebufferRatio: this.#last ? round(Math.min(1, (stalled + open) / Math.max(duration, 1)), 4) : 1,
      stalls: stalls + (open > 0 ? 1 : 0),
      freezes,
      macroblockEvents,
      latencyMs: { p50: this.#latency.percentile(50), p99: this.#latency.percentile(99) },
      videoMbps: round(duration > 0 ? toMbps(bytes / duration) : 0, 2),
    };
  }

  /** The source ended after `given` frames, and all that came have been shown. Each lasts F, shown or not. */
  finishComplete(given: number, stillUntil: Millis): VideoMetrics {
    const last = this.#last;
    const end = last ? last.at + Math.max(1, given - last.index) * this.frameInterval : 0;
    if (last) this.#closeGap(last.at, undefined, end);
    this.#closeDamage(end);
    return this.read(Math.max(end, stillUntil), undefined, given);
  }

  /** The projection was cut off at `now`. `given` is known when the cut was planned. */
  finishCut(now: Millis, stalledSince: Millis | undefined, given?: number): VideoMetrics {
    // Without a stall the source was still, and the gap since the last frame is no freeze.
    if (this.#last && stalledSince !== undefined) this.#closeGap(this.#last.at, stalledSince, now);
    this.#closeDamage(now);
    return this.read(now, undefined, given);
  }

  /** Accounts for the time between two frames. A stall and a freeze in it overlap, and count once. */
  #closeGap(from: Millis, dueAt: Millis | undefined, now: Millis): void {
    const since = dueAt === undefined ? now : this.#sinceLastShown(dueAt);
    const stalledSince = since < now ? since : undefined;
    const frozen = now - from >= shortestFreeze(this.frameInterval);
    if (stalledSince !== undefined) {
      this.#counts.stalls++;
      this.#onEvent({ event: 'stall', atSeconds: this.#seconds(stalledSince), ms: round(now - stalledSince, 1) });
    }
    if (frozen) {
      this.#counts.freezes++;
      this.#onEvent({ event: 'freeze', atSeconds: this.#seconds(from), ms: round(now - from, 1) });
    }
    this.#counts.stalled += now - Math.min(frozen ? from : now, stalledSince ?? now);
  }

  /** A receiver that was paused shows its overdue frames at once. The time before the last of them is counted already. */
  #sinceLastShown(time: Millis): Millis {
    return Math.max(time, this.#last?.at ?? time);
  }

  #closeDamage(now: Millis): void {
    if (!this.#damage) return;
    const { since, frames } = this.#damage;
    this.#damage = undefined;
    this.#onEvent({ event: 'macroblocking', atSeconds: this.#seconds(since), ms: round(now - since, 1), frames });
  }

  #seconds(time: Millis): number {
    return round((time - this.#firstAt) / 1000, 3);
  }
}
