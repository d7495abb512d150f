import type { Millis } from '../../base/units.ts';
import { fromStamp } from '../wire/codec.ts';
import type { Tack } from '../wire/feedback-frames.ts';

/** The least delay is taken over one or two of these, so clock drift stays under half a millisecond. */
const BUCKET: Millis = 2000;

/** One-way delays. They include the offset between the two clocks, so only their differences mean anything. */
export class ArrivalTimes {
  /** The latest packet's send time, on the peer's clock, and its delay. */
  sentAt: Millis = 0;
  delay: Millis = 0;
  #arrivedAt: Millis | undefined;
  #stamp = 0;
  #quickest: { stamp: number; delay: Millis; arrivedAt: Millis } | undefined;
  #bucket = { endsAt: Number.NEGATIVE_INFINITY, least: Number.POSITIVE_INFINITY, before: Number.POSITIVE_INFINITY };

  get leastDelay(): Millis {
    return Math.min(this.#bucket.least, this.#bucket.before);
  }

  onPacket(stamp: number, now: Millis): void {
    this.sentAt = fromStamp(stamp, this.sentAt + now - (this.#arrivedAt ?? now));
    this.delay = now - this.sentAt;
    this.#arrivedAt = now;
    this.#stamp = stamp;
    if (!this.#quickest || this.delay < this.#quickest.delay) {
      this.#quickest = { stamp, delay: this.delay, arrivedAt: now };
    }
    if (now >= this.#bucket.endsAt)
      this.#bucket = { endsAt: now + BUCKET, least: this.delay, before: this.#bucket.least };
    else if (this.delay < this.#bucket.least) this.#bucket.least = this.delay;
  }

  /** The echoes for a TACK sent now (TACK V-B); undefined if no packet has come since the last. */
  takeTiming(now: Millis): Tack['timing'] {
    const quickest = this.#quickest;
    this.#quickest = undefined;
    return (
      quickest && {
        newest: { stamp: this.#stamp, delay: now - (this.#arrivedAt ?? now) },
        quickest: { stamp: quickest.stamp, delay: now - quickest.arrivedAt },
      }
    );
  }
}
