import { Fifo } from '../../base/fifo.ts';
import { type BytesPerMs, type Millis, toMbps } from '../../base/units.ts';
import { WindowedFilter } from '../../base/windowed-filter.ts';
import type { TcpProgress } from '../../net/tcp-options.ts';
import type { LinkStats } from '../carrier.ts';

/** The kernel keeps only its latest sample of the delivery rate, which Wi-Fi's aggregates scatter widely. */
const RATE_WINDOW: Millis = 100;
/** 0.2 Mbit/s. One sample across an outage would otherwise leave no frame to measure the link by again. */
const LEAST_RATE: BytesPerMs = 25;
/** How long Linux waits for a second segment before it acknowledges one. */
const DELAYED_ACK: Millis = 40;

/** What the rate controller asks of a link, from the kernel's view of a TCP socket. */
export class KernelLink {
  readonly #rate = new WindowedFilter('max');
  /** When each write that is not yet acknowledged was made, and the count of bytes at its end. */
  readonly #writes = new Fifo<{ end: number; at: Millis }>();
  #written = 0;
  /** Only `read` lets marks go, so none are kept until it is in use. */
  #inUse = false;

  onWrite(bytes: number, now: Millis): void {
    this.#written += bytes;
    if (this.#inUse) this.#writes.push({ end: this.#written, at: now });
  }

  /** `waiting`: bytes that were written, and that the kernel has not yet taken. */
  read(socket: TcpProgress, waiting: number, now: Millis): LinkStats {
    this.#inUse = true;
    // The kernel counts the SYN as a byte.
    const acked = Math.min(this.#written, socket.bytesAcked - 1);
    while ((this.#writes.at(0)?.end ?? Number.POSITIVE_INFINITY) <= acked) this.#writes.shift();
    this.#rate.add(socket.deliveryRate, now, RATE_WINDOW);
    const bytesUnsent = Math.min(this.#written - acked, socket.bytesUnsent + waiting);
    const bytesInFlight = this.#written - acked - bytesUnsent;
    const age = now - (this.#writes.at(0)?.at ?? now);
    return {
      bytesInFlight,
      bytesUnsent,
      linkMbps: toMbps(Math.max(LEAST_RATE, this.#rate.best ?? 0)),
      rttMinMs: socket.rttMinMs,
      flightAgeMs: Math.max(0, age - (this.#written - acked > socket.segmentBytes ? 0 : DELAYED_ACK)),
      packetBytes: socket.segmentBytes,
      // TCP acknowledges every second segment, and tells nothing of waits for the air.
      ackIntervalMs: 0,
      airWaitMs: 0,
    };
  }
}
