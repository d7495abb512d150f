import type { Millis } from '../../base/units.ts';
import type { CongestionSample } from './controller.ts';

/** Waits are counted in TACK intervals, but no shorter ones than this: a quiet channel's timers and aggregates come near it. */
const LEAST_INTERVAL: Millis = 20;
/** The channel is crowded from a mean wait of this many intervals, until it is back at what lost TACKs could explain. */
const CROWDED = { from: 2, until: 1.5 } as const;
/** Long enough to hold several of the long waits, which come about once a second. */
const MEMORY: Millis = 3000;
/** A wait counts as at most this many times the mean, so that one scan or outage does not make a crowd. */
const MAX_GROWTH = 6;
/** TACK Eq. 4's L. On a slow link, a TACK for so few packets was late because they were. */
const SLOW_LINK_PACKETS = 2;

/**
 * How long feedback is kept waiting on a crowded channel. A station that collides doubles its backoff, which counts
 * down only between the others' aggregates, so either end can be off the air for hundreds of milliseconds.
 */
export class AirWait {
  crowded = false;
  /** The mean over time, in which a long wait counts for more than a short one. */
  mean: Millis = 0;
  #watched: Millis = 0;
  #sampled = false;
  #feedbackAt: Millis = Number.NEGATIVE_INFINITY;

  onFeedback(sample: CongestionSample, now: Millis): void {
    const { departed, packetBytes, batch, rate, rttMin, queueDelay, ackInterval } = sample;
    if (rate) this.#sampled = true;
    if (!batch) return;
    // A long path's window has half a round trip to spare already.
    const interval = Math.max(ackInterval, rttMin / 2, LEAST_INTERVAL);
    const usual = Math.max(this.mean, interval);
    // Nothing was due before the oldest packet could have been answered.
    const gap = Math.min(now - this.#feedbackAt, now - batch.firstSentAt - rttMin, MAX_GROWTH * usual);
    this.#feedbackAt = now;
    if (gap <= 0) return;
    // A prompt answer with no rate in it ends a run of losses, not a wait. But the first TACKs never have a rate.
    const allLost = this.#sampled && !rate && queueDelay < interval;
    const wait = allLost || departed <= SLOW_LINK_PACKETS * packetBytes ? Math.min(gap, usual) : gap;
    this.#watched = Math.min(this.#watched, MEMORY) + gap;
    this.mean += ((wait - this.mean) * gap) / this.#watched;
    this.crowded = this.mean > interval * (this.crowded ? CROWDED.until : CROWDED.from);
  }
}
