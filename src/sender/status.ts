import { type Millis, toMbps } from '../base/units.ts';
import { round } from '../protocol/summary.ts';
import type { Quality, RateController } from '../sources/rate/rate-controller.ts';
import type { ReceiverConnection } from './connection.ts';
import type { SendQueue } from './send-queue.ts';

/** The last second of a projection, as the sender sees it. Counts run from its start. */
export interface SenderStatus {
  seconds: number;
  fps: number;
  videoMbps: number;
  /** TACK's estimate of the link; null on another carrier. */
  linkMbps: number | null;
  /** What the encoder has been set to; null at a fixed bitrate. */
  quality: (Omit<Quality, 'fpsDivisor'> & { every: number }) | null;
  rttMs: Millis;
  queueMs: Millis;
  retransmissions: number;
  skipped: number;
  /** As the receiver last reported them. */
  latencyMs: Millis | null;
  stalls: number;
  /** Time since the receiver was last heard. */
  silenceMs: Millis;
}

/** Gathers a `SenderStatus` from the frames, the queue, the transport and the receiver's pings. */
export class StatusMeter {
  readonly #controller: RateController | undefined;
  readonly #queue: SendQueue;
  readonly #startedAt: Millis = performance.now();
  #period = { from: this.#startedAt, frames: 0, bytes: 0 };
  #encoded = 0;
  #given = 0;
  #resentEarlier = 0;
  #connection: ReceiverConnection | undefined;
  #report: Pick<SenderStatus, 'latencyMs' | 'stalls'> = { latencyMs: null, stalls: 0 };

  constructor(queue: SendQueue, controller: RateController | undefined) {
    this.#controller = controller;
    this.#queue = queue;
  }

  follow(connection: ReceiverConnection): void {
    this.#resentEarlier += this.#connection?.mediaSender.stats().retransmissions ?? 0;
    this.#connection = connection;
    connection.session.on('ping', ({ latencyMs = null, stalls = 0 }) => {
      this.#report = { latencyMs, stalls };
    });
  }

  onFrame(index: number, bytes: number): void {
    this.#encoded++;
    this.#given = index + 1;
    this.#period.frames++;
    this.#period.bytes += bytes;
  }

  read(now: Millis): SenderStatus {
    const { from, frames, bytes } = this.#period;
    const { session, mediaSender } = this.#connection as ReceiverConnection;
    const { silenceMs } = session.stream.stats();
    const stats = mediaSender.stats();
    this.#period = { from: now, frames: 0, bytes: 0 };
    return {
      seconds: round((now - this.#startedAt) / 1000, 1),
      fps: round((1000 * frames) / (now - from), 1),
      videoMbps: round(toMbps(bytes / (now - from)), 2),
      linkMbps: stats.bandwidthMbps === undefined ? null : round(stats.bandwidthMbps, 1),
      quality: this.#controller ? forLog(this.#controller.quality) : null,
      rttMs: round(stats.rttMs, 1),
      queueMs: round(this.#queue.delay(now), 0),
      retransmissions: this.#resentEarlier + stats.retransmissions,
      skipped: this.#given - this.#encoded + this.#queue.dropped,
      ...this.#report,
      silenceMs: round(silenceMs, 0),
    };
  }
}

function forLog({ bitrate, fpsDivisor, scale, content }: Quality): SenderStatus['quality'] {
  return { bitrate, every: fpsDivisor, scale, content };
}
