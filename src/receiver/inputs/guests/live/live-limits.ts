import type { Millis } from '../../../../base/units.ts';
import { fitsH264, MAX_SIZE } from '../../../../media/format.ts';
import { type Size, type TimedFrame, withinLimits } from '../../../../media/frame.ts';

const MAX_RATE = { fps: 240, mbps: 50 } as const;
/** Rates are judged over this long, so that the burst after an outage passes. */
const SPAN: Millis = 5000;

/** Its message is a sentence for the guest. */
export class PastLimit extends Error {}

export function checkSize(size: Size | undefined): Size {
  if (!size?.width || !size.height) throw new PastLimit('The browser sent a picture that the TV cannot read.');
  if (fitsH264(size)) return size;
  throw new PastLimit(
    `The picture is ${size.width}×${size.height}, and the TV takes at most ${MAX_SIZE.width}×${MAX_SIZE.height}. Share something smaller.`,
  );
}

/** Throws at the frame that takes a browser past the limits. */
export class RateLimit {
  #span = { from: Number.NEGATIVE_INFINITY, frames: 0, bytes: 0 };

  check(frame: Pick<TimedFrame, 'config' | 'data'>, now: Millis): void {
    if (!withinLimits(frame))
      throw new PastLimit('The browser sent a frame of over 16 MB, which is more than the TV takes.');
    if (now - this.#span.from >= SPAN) this.#span = { from: now, frames: 0, bytes: 0 };
    const span = this.#span;
    span.frames++;
    span.bytes += frame.data.length;
    if ((1000 * span.frames) / SPAN > MAX_RATE.fps)
      throw new PastLimit(`The browser sent over ${MAX_RATE.fps} frames a second, which is more than the TV takes.`);
    if ((8 * span.bytes) / SPAN / 1000 > MAX_RATE.mbps)
      throw new PastLimit(`The browser sent over ${MAX_RATE.mbps} Mbit/s, which is more than the TV takes.`);
  }
}
