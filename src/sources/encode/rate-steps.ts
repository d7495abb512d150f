import type { Millis } from '../../base/units.ts';
import { WindowedFilter } from '../../base/windowed-filter.ts';
import type { Content } from '../frame-source.ts';

/** The spare that is kept warm for a fade runs at this share of the bitrate. */
const FALLBACK_SHARE = 1 / 3;
const LEAST_BITRATE = 150_000;
/** The rate comes down when no more than this share of it has been wanted for this long: to the spare, or to what is wanted. */
const DOWN = { collapse: { share: 0.55, after: 50 }, shortfall: { share: 0.75, after: 1000 } } as const;
/** The rate goes up only by a step that is worth a keyframe, and no further than the spare could undo. */
const UP = { least: 1.4, most: 1 / FALLBACK_SHARE } as const;
/** How long more must have been wanted before the rate goes up. It doubles each time that a rise fails at once. */
const WAIT = { least: 400, most: 10_000, failsWithin: 2000, forgottenAfter: 20_000 } as const;
/** A change needs this long to reach the link, and its keyframe to clear. */
const SETTLING: Millis = 250;
const USAGE_MEMORY: Millis = 300;
/**
 * Text that uses less of its bitrate gains nothing from more, and the keyframe would blur it. Motion is not judged so:
 * on a rate far too low for it, x264 gives up and leaves most of that unused.
 */
const HUNGRY = 0.6;

/** Follows a rate that changes at every frame in a few steps, for an encoder to which each costs a keyframe. */
export class RateSteps {
  bitrate: number;
  readonly #ceiling: number;
  #changed = { at: Number.NEGATIVE_INFINITY, up: false };
  #wait: Millis = WAIT.least;
  /** When more than each share of the bitrate was last wanted. */
  readonly #enoughAt = { collapse: Number.NEGATIVE_INFINITY, shortfall: Number.NEGATIVE_INFINITY };
  readonly #leastWanted = new WindowedFilter('min');
  /** What the encoder has really been giving, in bits a second. */
  #usage = { rate: 0, at: 0 };

  constructor(ceiling: number) {
    this.bitrate = ceiling;
    this.#ceiling = ceiling;
  }

  /** Where the rate goes if the link collapses. */
  get fallback(): number {
    return Math.min(this.bitrate, Math.max(LEAST_BITRATE, Math.round(this.bitrate * FALLBACK_SHARE)));
  }

  onFrame(bytes: number, now: Millis): void {
    this.#usage = { rate: this.#usageAt(now) + (8000 * bytes) / USAGE_MEMORY, at: now };
  }

  update(wanted: number, content: Content, now: Millis): void {
    if (this.#changed.at === Number.NEGATIVE_INFINITY) this.#settle(now, false);
    this.#leastWanted.add(wanted, now, this.#wait);
    // A picture that leaves its bitrate unused needs no lower one.
    const enough = (share: number): boolean => wanted > share * this.bitrate || wanted > this.#usageAt(now);
    if (enough(DOWN.collapse.share)) this.#enoughAt.collapse = now;
    if (enough(DOWN.shortfall.share)) this.#enoughAt.shortfall = now;
    if (now - this.#changed.at < SETTLING) return;

    const hungry = content === 'motion' || this.#usageAt(now) > HUNGRY * this.bitrate;
    if (now - this.#enoughAt.collapse >= DOWN.collapse.after) this.#lower(this.fallback, now);
    else if (now - this.#enoughAt.shortfall >= DOWN.shortfall.after) this.#lower(Math.max(this.fallback, wanted), now);
    else if (now - this.#changed.at >= this.#wait && hungry) this.#raise(now);
  }

  #lower(bitrate: number, now: Millis): void {
    const sinceChange = now - this.#changed.at;
    if (this.#changed.up && sinceChange < WAIT.failsWithin) this.#wait = Math.min(2 * this.#wait, WAIT.most);
    else if (sinceChange > WAIT.forgottenAfter) this.#wait = WAIT.least;
    this.bitrate = Math.round(bitrate);
    this.#settle(now, false);
  }

  #raise(now: Millis): void {
    const wanted = Math.min(this.#leastWanted.best ?? 0, UP.most * this.bitrate);
    const bitrate = wanted > 0.95 * this.#ceiling ? this.#ceiling : Math.round(wanted);
    if (bitrate <= this.bitrate || bitrate < Math.min(this.#ceiling, UP.least * this.bitrate)) return;
    // A second rise shows that the first one held.
    if (this.#changed.up) this.#wait = WAIT.least;
    this.bitrate = bitrate;
    this.#settle(now, true);
  }

  #settle(now: Millis, up: boolean): void {
    this.#changed = { at: now, up };
    this.#enoughAt.collapse = now;
    this.#enoughAt.shortfall = now;
  }

  #usageAt(now: Millis): number {
    return this.#usage.rate * Math.exp((this.#usage.at - now) / USAGE_MEMORY);
  }
}
