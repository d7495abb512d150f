import type { Millis } from '../base/units.ts';

/** Video that is less late than this catches up. */
const MAX_LAG: Millis = 500;

/**
 * Keeps a file's video and audio on one schedule. If the video is held up, by a stalled disk or a sender that was
 * suspended, the schedule slips: both go on from where they were, and do not race through what they missed.
 */
export class FileClock {
  /** How far everything has been put back. */
  slip: Millis = 0;
  #nextFrame: Millis = Number.POSITIVE_INFINITY;
  #wasLate = false;

  /** Says when the next frame was first scheduled, or with Infinity that there is none. */
  expect(scheduled: Millis): void {
    this.#nextFrame = scheduled;
  }

  /** Whether the audio must wait for the video. */
  isHeldUp(now: Millis): boolean {
    return now > this.#nextFrame + this.slip + MAX_LAG;
  }

  /** The time of the expected frame, which is given now. The first that is late keeps its time, so the receiver counts the stall. */
  stamp(now: Millis): Millis {
    if (this.#wasLate && this.isHeldUp(now)) this.slip = now - this.#nextFrame;
    this.#wasLate = this.isHeldUp(now);
    return this.#nextFrame + this.slip;
  }
}
