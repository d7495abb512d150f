import type { Millis } from '../../base/units.ts';
import { WindowedFilter } from '../../base/windowed-filter.ts';

/** Bits a second: more than any publisher sends, so it means no cap. */
export const UNCAPPED = 100_000_000;
const LEAST = 100_000;
/** The quickest transit in this long is taken for a link with no queue. Clocks drift by a few ms in it. */
const BASE_MEMORY: Millis = 30_000;
/** The link's rate and its queue are judged over this long, so that a pause of Wi-Fi and its burst are no queue. */
const WINDOW: Millis = 150;
const QUEUE = { congested: 60, drained: 30 } as const;
/** The cap leaves the link room to empty its queue in this long, within these shares of its rate. A lower one would hold back the frames that are already encoded. */
const DRAIN = { time: 500, least: 0.5, most: 0.85 } as const;
/** A queue that outlasts a browser's, whose window stops it by itself, is drained harder. */
const STUBBORN = { after: 1200, least: 0.2 } as const;
/** A delay that outlasts this much draining is not the publisher's doing, and becomes the new base. */
const LONGEST_DRAIN: Millis = 4000;
/** With the queue gone, the cap grows by these factors each second: gently past the link's last rate, and then fast. */
const GROWTH = { gentle: 1.05, gentleFor: 10_000, fast: 2 } as const;

/**
 * The rate that REMB allows. A browser's own estimator falls to just under the link's rate, and so would take many
 * seconds to empty the queue that it made before it noticed. This holds it well under until that queue has gone.
 */
export class BitrateCap {
  bitrate = UNCAPPED;
  /** How long packets are waiting on the link. */
  queue: Millis = 0;
  readonly #base = new WindowedFilter('min');
  readonly #recent: { at: Millis; bytes: number; transit: Millis }[] = [];
  /** The link's rate, while its queue is being drained. */
  #capacity: number | undefined;
  #drainingSince: Millis = 0;
  #drainedAt: Millis = 0;
  #updatedAt: Millis = 0;

  /** `sentAt` is on the publisher's clock. */
  add(bytes: number, sentAt: Millis, now: Millis): void {
    this.#base.add(now - sentAt, now, BASE_MEMORY);
    this.#recent.push({ at: now, bytes, transit: now - sentAt });
  }

  update(now: Millis): void {
    const recent = this.#recent;
    const elapsed = now - this.#updatedAt;
    this.#updatedAt = now;
    const fresh = recent.findIndex(({ at }) => at > now - WINDOW);
    recent.splice(0, fresh < 0 ? recent.length : fresh);
    const [oldest] = recent;
    const newest = recent.at(-1);
    if (!oldest || !newest) return;
    const least = recent.reduce((quickest, { transit }) => Math.min(quickest, transit), newest.transit);
    if (this.#capacity === undefined) this.#drainingSince = now;
    if (now - this.#drainingSince > LONGEST_DRAIN) {
      this.#base.clear();
      this.#base.add(least, now, BASE_MEMORY);
      this.#drainingSince = now;
    }
    const base = this.#base.best ?? least;
    const span = newest.at - oldest.at;
    this.queue = newest.transit - base;
    if (least - base > QUEUE.congested && span > WINDOW / 2) {
      const bytes = recent.reduce((sum, each) => sum + each.bytes, -oldest.bytes);
      // Once the publisher has been slowed, what comes may be less than the link could carry.
      this.#capacity = Math.max((8000 * bytes) / span, this.queue > DRAIN.time ? 0 : (this.#capacity ?? 0));
    }
    if (this.#capacity === undefined) {
      const growth = now - this.#drainedAt < GROWTH.gentleFor ? GROWTH.gentle : GROWTH.fast;
      this.bitrate = Math.min(UNCAPPED, this.bitrate * growth ** (elapsed / 1000));
    } else if (this.queue < QUEUE.drained) {
      this.bitrate = Math.max(LEAST, DRAIN.most * this.#capacity);
      this.#capacity = undefined;
      this.#drainedAt = now;
    } else {
      const floor = now - this.#drainingSince > STUBBORN.after ? STUBBORN.least : DRAIN.least;
      const share = Math.max(floor, Math.min(DRAIN.most, 1 - this.queue / DRAIN.time));
      this.bitrate = Math.max(LEAST, share * this.#capacity);
    }
  }
}
