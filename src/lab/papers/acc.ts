import type { Millis } from '../../base/units.ts';
import type { Departure, RateRequests } from '../../transport/tcp-like/rule.ts';
import { MAX_TARR_RATE } from '../../transport/wire/tarr-option.ts';

/** The factor is held low enough for a window to bring this many ACKs. */
const LEAST_ACKS_PER_WINDOW = 3;

/**
 * ACK congestion control, as the Smartacking paper describes it: one ACK for every d segments, where d doubles when
 * ACKs meet congestion and otherwise falls by one in each round trip. The marks on ACKs reach the sender, so d is kept
 * here and sent in the TARR option.
 */
export class AckCongestionControl implements RateRequests {
  #factor = 2;
  #rtt: Millis = 0;
  #doubledAt: Millis = Number.NEGATIVE_INFINITY;
  #calmSince: Millis = 0;

  onMarked(now: Millis): void {
    this.#calmSince = now;
    if (now - this.#doubledAt < this.#rtt) return;
    this.#doubledAt = now;
    this.#factor *= 2;
  }

  next({ controller, packetBytes, rtt }: Departure, now: Millis): number {
    this.#rtt = rtt;
    if (now - this.#calmSince >= rtt) {
      this.#calmSince = now;
      this.#factor--;
    }
    const most = Math.floor(controller.window / packetBytes / LEAST_ACKS_PER_WINDOW);
    this.#factor = Math.max(1, Math.min(this.#factor, most, MAX_TARR_RATE));
    return this.#factor;
  }
}
