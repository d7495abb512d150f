import type { BytesPerMs, Millis } from '../../base/units.ts';
import type { CongestionSample } from './controller.ts';
import { AGGREGATE_BYTES, QueueSharing } from './queue-sharing.ts';
import { ShareEstimate } from './share-estimate.ts';

/** The room in flight for waits: this many mean waits at the flow's rate, but no more than this many aggregates. */
const ROOM = {
  /** Enough to keep the turns full through nearly every wait. More only delays repairs. */
  alone: { waits: 10, aggregates: 10 },
  /** Flows share a queue in proportion to what they keep in it, and CUBIC keeps about one aggregate on a lossy link. */
  shared: { waits: 1.5, aggregates: 1.5 },
  /** Video fills its room only during a wait, so it gets most of a device's usual queue of 1000 packets. */
  bursts: { waits: 10, aggregates: 20 },
} as const;
/** Loss beyond this share is taken for the device's queue overflowing, and comes off the room. */
const RADIO_LOSS = 0.03;
/** A flow counts as bursts for this long after it last ran out of data: it takes as long to catch up after a wait. */
const BURSTY_FOR: Millis = 2000;

/** The rate and the window for one spell on a crowded channel. */
export class CrowdedChannel {
  window = 0;
  readonly #estimate: ShareEstimate;
  readonly #sharing = new QueueSharing();
  #burstAt: Millis = Number.NEGATIVE_INFINITY;
  #overflow = 0;

  constructor(guess: BytesPerMs) {
    this.#estimate = new ShareEstimate(guess);
  }

  get bandwidth(): BytesPerMs {
    return this.#estimate.value;
  }

  onFeedback(sample: CongestionSample, wait: Millis, now: Millis): void {
    const { rate, rttMin, ackInterval, newlyLost, packetBytes, departed } = sample;
    this.#estimate.update(sample, wait, now);
    this.#sharing.onFeedback(sample);
    if (rate && rate.kind !== 'saturated') this.#burstAt = now;

    const bulk = this.#sharing.shared ? ROOM.shared : ROOM.alone;
    const { waits, aggregates } = now - this.#burstAt < BURSTY_FOR ? ROOM.bursts : bulk;
    const room = Math.min(waits * wait * this.bandwidth, aggregates * AGGREGATE_BYTES);
    const excessLoss = newlyLost * packetBytes - RADIO_LOSS * departed;
    this.#overflow = Math.min(Math.max(0, this.#overflow + excessLoss), room);
    // As on any link, there is always room for two intervals.
    this.window = this.bandwidth * rttMin + Math.max(room - this.#overflow, 2 * ackInterval * this.bandwidth);
  }
}
