import { type Millis, toMbps } from '../base/units.ts';
import { round } from '../protocol/summary.ts';
import type { IncomingStream, StreamStats } from './inputs/incoming-stream.ts';
import type { LiveStats } from './outputs/page-protocol.ts';
import type { Player } from './playout/player.ts';

/** A stall this long is worth a message on the screen. */
const WAITING_AFTER: Millis = 700;

/** Turns the running totals of a player and its stream into figures for each second. */
export class LiveMeter {
  readonly #stream: Pick<IncomingStream, 'stats'>;
  readonly #player: Player;
  readonly #startedAt: Millis;
  #last: { at: Millis; totals: StreamStats };

  constructor(stream: Pick<IncomingStream, 'stats'>, player: Player, now: Millis) {
    this.#stream = stream;
    this.#player = player;
    this.#startedAt = now;
    this.#last = { at: now, totals: { ...stream.stats(), feedbackPackets: 0 } };
  }

  /** Every packet sent towards the sender, over the whole projection. */
  feedbackPerSecond(now: Millis): number | null {
    const packets = this.#stream.stats().feedbackPackets;
    return packets === null ? null : round((1000 * packets) / Math.max(1, now - this.#startedAt), 1);
  }

  /** The figures since the last call. */
  take(now: Millis): LiveStats {
    const { at, totals: before } = this.#last;
    const totals = this.#stream.stats();
    this.#last = { at: now, totals };
    const perSecond = (count: number): number => round((1000 * count) / (now - at), 1);
    const { playout, metrics } = this.#player;
    const recent = metrics.takeRecent();
    const { seconds, frames, stalls, freezes, macroblockEvents, ...soFar } = this.#player.read(now);
    // A projection that ends with no picture was all stall, but one that has only just begun is not.
    const rebufferRatio = frames.played === 0 ? 0 : soFar.rebufferRatio;
    const stalled = this.#player.stalled(now);
    return {
      seconds: round(seconds, 1),
      fps: perSecond(recent.frames),
      videoMbps: round(toMbps(recent.bytes / (now - at)), 2),
      latencyMs: recent.latency.percentile(50),
      bufferMs: round(playout.buffer, 0),
      rttMs: totals.rttMs,
      repairedPerSecond: perSecond(totals.packetsRepaired - before.packetsRepaired),
      tacksPerSecond: perSecond(totals.tacksSent - before.tacksSent),
      iacksPerSecond: perSecond(totals.iacksSent - before.iacksSent),
      feedbackPerSecond:
        totals.feedbackPackets === null ? null : perSecond(totals.feedbackPackets - (before.feedbackPackets ?? 0)),
      rebufferRatio,
      stalls,
      freezes,
      macroblockEvents,
      stalledSeconds: round(stalled.inAll / 1000, 2),
      playedFrames: frames.played,
      damagedFrames: frames.damaged,
      damagedShare: round(frames.damaged / Math.max(1, frames.played), 4),
      waiting: stalled.now > WAITING_AFTER,
    };
  }
}
