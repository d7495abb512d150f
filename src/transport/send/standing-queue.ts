import type { Millis } from '../../base/units.ts';
import { BASE_PACKET_BYTES } from '../wire/packet.ts';

/** Longer than a packet usually waits for its turn on the air. */
const LEAST_DELAY: Millis = 40;

/**
 * Tells a link that a flow has filled from a pause in the link or the receiver. A rate measured across a pause shows
 * only how little there was to send. What a pause held up arrives together, so each TACK's delay is under the last.
 */
export class StandingQueue {
  /** The last TACK's delay, if it showed a queue. */
  #delay: Millis | undefined;

  /** Whether the last TACK's queue is still there, and no shorter. `inFlight` is the bytes that this one leaves. */
  onTack({ queueDelay, min }: { queueDelay: Millis; min: Millis }, inFlight: number): boolean {
    const stands = this.#delay !== undefined && queueDelay >= this.#delay;
    const queued = queueDelay > Math.max(LEAST_DELAY, min) && inFlight >= BASE_PACKET_BYTES;
    this.#delay = queued ? queueDelay : undefined;
    return stands;
  }
}
