import type { CongestionSample } from './controller.ts';

/** 802.11n's longest A-MPDU, which is what one turn on the air carries. */
export const AGGREGATE_BYTES = 65_535;
/** Headers take 6% of an aggregate, and its last packet may be lost. */
const FULL_BATCH = 0.9 * AGGREGATE_BYTES;
/** A squeezed neighbour shows in few batches, so two short ones this close are enough. One may have lost its tail. */
const SHARED_WITHIN = 96;
/** With the window small, a neighbour would show in a run of batches this long. What was seen was a fade, or has gone. */
const ALONE_AFTER = 16;

/**
 * Tells whether another flow shares the device's queue. Delay cannot, because waits for the air swamp it. But a turn
 * that leaves part of a burst behind carried all that it could, so if it held less than a full aggregate of this flow,
 * the rest was another's. A radio with smaller aggregates reads as shared too, and needs as little in flight.
 */
export class QueueSharing {
  shared = false;
  #fullBatches = Number.POSITIVE_INFINITY;

  onFeedback({ batch, departed }: CongestionSample): void {
    if (!batch?.splitsBurst) return;
    if (departed >= FULL_BATCH) {
      this.#fullBatches++;
      if (this.#fullBatches >= ALONE_AFTER) this.shared = false;
    } else {
      if (this.#fullBatches < SHARED_WITHIN) this.shared = true;
      this.#fullBatches = 0;
    }
  }
}
