import type { BytesPerMs, Millis } from '../../base/units.ts';
import { WindowedFilter } from '../../base/windowed-filter.ts';
import type { CongestionController, CongestionSample } from '../../transport/congestion/controller.ts';
import { MAX_PACKET_BYTES } from '../../transport/wire/packet.ts';

/** A full A-MPDU. */
const LEAST_WINDOW = 64 * MAX_PACKET_BYTES.ipv4;
/** The window stays fit for the best rate of this long, so that the end of a dip shows at once. */
const RATE_MEMORY: Millis = 5000;
/** Queue beyond two round trips, for a sender whose process wakes late. */
const SLACK: Millis = 20;
/** On a crowded channel feedback waits for its turn, so the window also holds this many times the most that one TACK covered. */
const BATCHES = 2;
/** Unpaced, the room that one TACK makes would overflow a short queue. */
const PACING_GAIN = 2;
/** Loss of this share, behind a queue, is that queue overflowing. The window then gives way, and grows back. */
const OVERFLOW = { loss: 0.05, queue: 5, cut: 0.9, least: 0.15, regrowth: 0.01 } as const;

/**
 * Keeps the link's queue from running empty, so that what arrives is what the link can carry. BBR is slow to find the
 * rate again after a dip, and CUBIC slows down for a radio's loss. It is not fair to other flows, and is only for measuring.
 */
export class QueueFiller implements CongestionController {
  /** It never leaves Startup, whose frequent TACKs end by themselves. They find the rate within the first interval. */
  readonly startingUp = true;
  bandwidth: BytesPerMs = 0;
  window = LEAST_WINDOW;
  readonly #rate = new WindowedFilter('max');
  readonly #batch = new WindowedFilter('max');
  #share = 1;

  pacingRate(): BytesPerMs {
    return PACING_GAIN * this.bandwidth || Number.POSITIVE_INFINITY;
  }

  onFeedback(
    { rate, departed, rttMin, ackInterval, loss, newlyLost, queueDelay }: CongestionSample,
    now: Millis,
  ): void {
    if (rate) this.#rate.add(rate.rate, now, RATE_MEMORY);
    this.bandwidth = this.#rate.best ?? 0;
    this.#batch.add(departed, now, RATE_MEMORY);
    const overflows = newlyLost > 0 && loss > OVERFLOW.loss && queueDelay > OVERFLOW.queue;
    this.#share = overflows
      ? Math.max(OVERFLOW.least, this.#share * OVERFLOW.cut)
      : Math.min(1, this.#share + OVERFLOW.regrowth);
    const path = this.bandwidth * (2 * (rttMin + ackInterval) + SLACK);
    this.window = this.#share * Math.max(LEAST_WINDOW, path, BATCHES * (this.#batch.best ?? 0));
  }
}
