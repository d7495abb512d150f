import { Fifo } from '../../base/fifo.ts';
import { type BytesPerMs, type Millis, toMbps } from '../../base/units.ts';
import { WindowedFilter } from '../../base/windowed-filter.ts';
import type { TcpProgress } from '../../net/tcp-options.ts';
import type { LinkStats } from '../carrier.ts';

/** Rates are taken over this long, since Wi-Fi's aggregates scatter single samples widely. */
const RATE_WINDOW: Millis = 100;
/** Bytes that have waited this long show the link's own rate. A shorter wait may be one turn on the air. */
const LEAST_BUSY: Millis = 25;
/** Once nothing waits, the rate is taken to double in this time, up to the kernel's. */
const RECOVERY: Millis = 150;
/** 0.2 Mbit/s. An outage would otherwise leave no frame to measure the link by again. */
const LEAST_RATE: BytesPerMs = 25;
/** How long Linux waits for a second segment before it acknowledges one. */
const DELAYED_ACK: Millis = 40;

/**
 * What the rate controller asks of a link, from the kernel's view of a TCP socket. The kernel's own delivery rate never falls
 * while the window has room, which under video is nearly always. So a dip is measured by what is delivered while bytes wait.
 */
export class KernelLink {
  readonly #kernelRate = new WindowedFilter('max');
  /** When each write that is not yet acknowledged was made, and the count of bytes at its end. */
  readonly #writes = new Fifo<{ end: number; at: Millis }>();
  /** How much had been delivered at each recent write and reading. */
  readonly #samples = new Fifo<{ delivered: number; at: Millis }>();
  #written = 0;
  #rate = { value: Number.POSITIVE_INFINITY, at: 0 };
  /** Only `read` lets marks go, so none are kept until it is in use. */
  #inUse = false;

  onWrite(bytes: number, look: () => TcpProgress | undefined, now: Millis): void {
    this.#written += bytes;
    const socket = this.#inUse && look();
    if (!socket) return;
    this.#writes.push({ end: this.#written, at: now });
    this.#samples.push({ delivered: deliveredBy(socket), at: now });
  }

  /** `waiting`: bytes that were written, and that the kernel has not yet taken. */
  read(socket: TcpProgress, waiting: number, now: Millis): LinkStats {
    this.#inUse = true;
    // The kernel counts the SYN as a byte.
    const acked = Math.min(this.#written, socket.bytesAcked - 1);
    while ((this.#writes.at(0)?.end ?? Number.POSITIVE_INFINITY) <= acked) this.#writes.shift();
    const outstanding = this.#written - acked;
    const bytesUnsent = Math.min(outstanding, socket.bytesUnsent + waiting);
    const oldest = (this.#writes.at(0)?.at ?? now) + (outstanding > socket.segmentBytes ? 0 : DELAYED_ACK);
    return {
      bytesInFlight: outstanding - bytesUnsent,
      bytesUnsent,
      linkMbps: toMbps(this.#measure(socket, oldest, now)),
      rttMinMs: socket.rttMinMs,
      flightAgeMs: Math.max(0, now - oldest),
      packetBytes: socket.segmentBytes,
      // TCP acknowledges every second segment, and tells nothing of waits for the air.
      ackIntervalMs: 0,
      airWaitMs: 0,
    };
  }

  /** The link has had bytes to carry ever since `oldest`. */
  #measure(socket: TcpProgress, oldest: Millis, now: Millis): BytesPerMs {
    const samples = this.#samples;
    const delivered = deliveredBy(socket);
    samples.push({ delivered, at: now });
    while ((samples.at(1)?.at ?? now) <= Math.max(oldest, now - RATE_WINDOW) && samples.length > 1) samples.shift();
    const first = samples.at(0) ?? { delivered, at: now };
    const busy = now - Math.max(first.at, oldest + socket.rttMinMs);
    this.#kernelRate.add(socket.deliveryRate, now, RATE_WINDOW);
    const recovered = Math.min(this.#kernelRate.best ?? 0, this.#rate.value * 2 ** ((now - this.#rate.at) / RECOVERY));
    const value = Math.max(LEAST_RATE, busy >= LEAST_BUSY ? (delivered - first.delivered) / busy : recovered);
    this.#rate = { value, at: now };
    return value;
  }
}

/** What lies behind a lost segment has crossed the link too. */
function deliveredBy({ bytesAcked, segmentsSacked, segmentBytes }: TcpProgress): number {
  return bytesAcked + segmentsSacked * segmentBytes;
}
