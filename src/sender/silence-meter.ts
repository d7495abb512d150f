import type { Millis } from '../base/units.ts';
import type { TransportStats } from '../transport/internal.ts';

/** Two keep-alives unanswered, and then some. */
export const LOST_AFTER: Millis = 1200;

/** Measures how long a receiver has not answered, beyond two round trips. One that has moved can still be heard, but hears nothing. */
export class SilenceMeter {
  #answered = { tacks: -1, at: 0 };

  sample(
    stats: Pick<TransportStats, 'silenceMs' | 'rttMinMs' | 'feedbackPackets' | 'bytesInFlight'>,
    now: Millis,
  ): Millis {
    const { silenceMs, rttMinMs, feedbackPackets, bytesInFlight } = stats;
    if (bytesInFlight === 0 || feedbackPackets !== this.#answered.tacks)
      this.#answered = { tacks: feedbackPackets, at: now };
    return Math.max(silenceMs, now - this.#answered.at) - 2 * rttMinMs;
  }
}
