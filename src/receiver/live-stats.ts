import type { TackSession } from '../session/greeting.ts';
import { round } from '../session/summary.ts';
import type { TransportStats } from '../transport/index.ts';
import { type Millis, toMbps } from '../transport/units.ts';
import type { Player } from './player.ts';
import type { LiveStats } from './web/protocol.ts';

/** A stall this long is worth a message on the screen. */
const WAITING_AFTER: Millis = 700;

/** Turns the running totals of a player and its transport into figures for each second. */
export class LiveMeter {
  readonly #session: TackSession;
  readonly #player: Player;
  readonly #first: { at: Millis; transport: TransportStats };
  #last: { at: Millis; transport: TransportStats };
  #rttMs: Millis | null = null;

  constructor(session: TackSession, player: Player, now: Millis) {
    this.#session = session;
    this.#player = player;
    this.#first = this.#last = { at: now, transport: session.stream.stats() };
    // The sender has a sample from every TACK; this end has one a second.
    session.on('pong', ({ rttMs }) => {
      this.#rttMs = round(rttMs, 1);
    });
  }

  /** Every packet sent towards the sender, over the whole projection. */
  feedbackPerSecond(now: Millis): number {
    const packets = this.#session.stream.stats().packetsSent - this.#first.transport.packetsSent;
    return round((1000 * packets) / Math.max(1, now - this.#first.at), 1);
  }

  read(now: Millis): LiveStats {
    const before = this.#last;
    const transport = this.#session.stream.stats();
    this.#last = { at: now, transport };
    const perSecond = (count: number): number => round((1000 * count) / (now - before.at), 1);
    const { playout, metrics } = this.#player;
    const recent = metrics.takeRecent();
    const { seconds, frames, rebufferRatio, stalls, freezes, macroblockEvents } = this.#player.read(now);
    return {
      seconds: round(seconds, 1),
      fps: perSecond(recent.frames),
      videoMbps: round(toMbps(recent.bytes / (now - before.at)), 2),
      latencyMs: recent.latency.percentile(50),
      bufferMs: round(playout.buffer, 0),
      rttMs: this.#rttMs,
      repairedPerSecond: perSecond(transport.packetsRepaired - before.transport.packetsRepaired),
      tacksPerSecond: perSecond(transport.tacksSent - before.transport.tacksSent),
      iacksPerSecond: perSecond(transport.iacksSent - before.transport.iacksSent),
      rebufferRatio,
      stalls,
      freezes,
      macroblockEvents,
      damagedShare: round(frames.damaged / Math.max(1, frames.played), 4),
      waiting: now - (playout.stalledSince(now) ?? now) > WAITING_AFTER,
    };
  }
}
