import { type Millis, toMbps } from '../base/units.ts';
import type { MediaReceiver } from '../carriers/media-receiver.ts';
import type { TackSession } from '../protocol/session-setup.ts';
import { round } from '../protocol/summary.ts';
import type { TransportStats } from '../transport/internal.ts';
import type { LiveStats } from './outputs/page-protocol.ts';
import type { Player } from './playout/player.ts';

/** A stall this long is worth a message on the screen. */
const WAITING_AFTER: Millis = 700;

/** Turns the running totals of a player and its transport into figures for each second. */
export class LiveMeter {
  readonly #player: Player;
  readonly #startedAt: Millis;
  #session: TackSession;
  #mediaReceiver: MediaReceiver;
  /** Feedback on earlier connections, less what this one sent before it had the projection. */
  #feedbackBefore = 0;
  #last: { at: Millis; transport: TransportStats };
  #mediaFeedback = 0;
  #rttMs: Millis | null = null;

  constructor(session: TackSession, mediaReceiver: MediaReceiver, player: Player, now: Millis) {
    this.#mediaReceiver = mediaReceiver;
    this.#session = session;
    this.#player = player;
    this.#startedAt = now;
    this.#last = { at: now, transport: this.#listen() };
  }

  /** Goes on counting on a new connection. */
  follow(session: TackSession, mediaReceiver: MediaReceiver): void {
    this.#feedbackBefore += (this.#mediaReceiver.feedbackPackets() ?? 0) + this.#session.stream.stats().packetsSent;
    this.#mediaReceiver = mediaReceiver;
    this.#session = session;
    this.#mediaFeedback = 0;
    this.#last.transport = this.#listen();
  }

  #listen(): TransportStats {
    // The sender has a sample from every TACK; this end has one a second.
    this.#session.on('pong', ({ rttMs }) => {
      this.#rttMs = round(rttMs, 1);
    });
    const transport = this.#session.stream.stats();
    this.#feedbackBefore -= transport.packetsSent;
    return transport;
  }

  /** Every packet sent towards the sender, over the whole projection. */
  feedbackPerSecond(now: Millis): number | null {
    const mediaSender = this.#mediaReceiver.feedbackPackets();
    if (mediaSender === null) return null;
    const packets = this.#feedbackBefore + mediaSender + this.#session.stream.stats().packetsSent;
    return round((1000 * packets) / Math.max(1, now - this.#startedAt), 1);
  }

  read(now: Millis): LiveStats {
    const before = this.#last;
    const transport = this.#session.stream.stats();
    this.#last = { at: now, transport };
    const perSecond = (count: number): number => round((1000 * count) / (now - before.at), 1);
    const mediaSender = this.#mediaReceiver.feedbackPackets();
    const feedback =
      mediaSender === null
        ? null
        : mediaSender - this.#mediaFeedback + transport.packetsSent - before.transport.packetsSent;
    this.#mediaFeedback = mediaSender ?? 0;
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
      feedbackPerSecond: feedback && perSecond(feedback),
      rebufferRatio,
      stalls,
      freezes,
      macroblockEvents,
      stalledSeconds: round(rebufferRatio * seconds, 2),
      damagedFrames: frames.damaged,
      damagedShare: round(frames.damaged / Math.max(1, frames.played), 4),
      waiting: now - (playout.stalledSince(now) ?? now) > WAITING_AFTER,
    };
  }
}
