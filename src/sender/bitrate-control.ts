import type { Millis } from '../transport/units.ts';
import { WindowedFilter } from '../transport/windowed-filter.ts';

/** The spare that is kept warm for a fade runs at this share of the bitrate. */
const FALLBACK_SHARE = 1 / 3;
const LEAST_BITRATE = 150_000;
/** Video aims at this share of the link. The rest is for keyframes, repairs and the next dip. */
const LOAD = 0.75;

/** A backlog of this much, on a link slower than the video, for this long, brings the rate down. */
const DOWN = { backlog: 30, after: 30 } as const;
/** The rate goes up only by a step that is worth a keyframe, and no further than the fallback could undo. */
const UP = { least: 1.4, most: 1 / FALLBACK_SHARE } as const;
/**
 * How long the link must have had room before the rate goes up. It doubles each time that a rise fails at once.
 * Blind rises are counted apart: their failures are no reason to doubt a measurement.
 */
const PATIENCE = { least: 400, most: 10_000, failsWithin: 2000, forgottenAfter: 20_000 } as const;
/** Frames of a few packets make no train to measure the link by. Then the only way to find room is to try, more patiently. */
const BLIND = { frameBytes: 6000, after: 2000, step: 1.5 } as const;
/** A change needs this long to reach the link, and its keyframe to clear. */
const SETTLING: Millis = 250;
/** A measurement spans two TACKs, so for this long after a silence it still includes it. */
const AFTER_SILENCE: Millis = 60;
const SMOOTHING: Millis = 80;
const USAGE_MEMORY: Millis = 300;

type Rise = 'measured' | 'blind';
const FIRST_PATIENCE: Record<Rise, Millis> = { measured: PATIENCE.least, blind: BLIND.after };

export interface LinkReading {
  /** How long a new frame would wait for what is ahead of it. */
  backlog: Millis;
  /** The latest measurement of the link, in bits a second. */
  capacity: number;
  /** Feedback has stopped, so `capacity` is old. */
  silent: boolean;
}

/** Follows the link with the video's bitrate: down at once, and up with care. */
export class BitrateControl {
  bitrate: number;
  #ceiling: number;
  #changed = { at: Number.NEGATIVE_INFINITY, rise: undefined as Rise | undefined };
  #overloadedSince: Millis | undefined;
  #smoothed = { at: Number.NEGATIVE_INFINITY, capacity: 0 };
  #frameBytes = 0;
  #silentAt: Millis = Number.NEGATIVE_INFINITY;
  #calmSince: Millis | undefined;
  #patience: Record<Rise, Millis> = { ...FIRST_PATIENCE };
  readonly #leastCapacity = new WindowedFilter('min');
  /** What the encoder has really been giving, in bits a second. */
  #usage = { rate: 0, at: 0 };

  constructor(ceiling: number) {
    this.bitrate = this.#ceiling = ceiling;
  }

  /** Where the rate goes if the link collapses. */
  get fallback(): number {
    return Math.min(this.bitrate, Math.max(LEAST_BITRATE, Math.round(this.bitrate * FALLBACK_SHARE)));
  }

  setCeiling(ceiling: number): void {
    this.bitrate = this.bitrate === this.#ceiling ? ceiling : Math.min(this.bitrate, ceiling);
    this.#ceiling = ceiling;
  }

  onFrame(bytes: number, now: Millis): void {
    this.#frameBytes += (bytes - this.#frameBytes) / 8;
    this.#usage = { rate: this.#usageAt(now) + (8000 * bytes) / USAGE_MEMORY, at: now };
  }

  update({ backlog, capacity, silent }: LinkReading, now: Millis): void {
    // A silence, such as a laptop's scan for networks, says nothing about the link's rate. Skipping frames covers it.
    if (silent) this.#silentAt = now;
    const overloaded = now - this.#silentAt > AFTER_SILENCE && backlog > DOWN.backlog && capacity < 1.15 * this.bitrate;
    this.#overloadedSince = overloaded ? (this.#overloadedSince ?? now) : undefined;
    const troubled = overloaded && now - (this.#overloadedSince ?? now) >= DOWN.after;
    this.#calmSince = troubled ? undefined : (this.#calmSince ?? now);
    // Single measurements scatter widely on a shared channel, and the least of them would never allow a rise.
    const weight = 1 - Math.exp((this.#smoothed.at - now) / SMOOTHING);
    this.#smoothed = { at: now, capacity: this.#smoothed.capacity + weight * (capacity - this.#smoothed.capacity) };
    this.#leastCapacity.add(this.#smoothed.capacity, now, PATIENCE.least);
    if (now - this.#changed.at < SETTLING) return;

    if (troubled) this.#lower(capacity, now);
    else if (backlog < DOWN.backlog) this.#raise(now);
  }

  #lower(capacity: number, now: Millis): void {
    const sinceChange = now - this.#changed.at;
    const { rise } = this.#changed;
    if (rise && sinceChange < PATIENCE.failsWithin)
      this.#patience[rise] = Math.min(2 * this.#patience[rise], PATIENCE.most);
    else if (sinceChange > PATIENCE.forgottenAfter) this.#patience = { ...FIRST_PATIENCE };
    // Only the fallback is warm. A link that is just a little short can wait for an encoder at the right rate.
    const wanted =
      capacity < 0.8 * this.bitrate ? this.fallback : Math.max(this.fallback, LOAD * Math.min(capacity, this.bitrate));
    this.#change(wanted, now);
  }

  #raise(now: Millis): void {
    const calm = now - (this.#calmSince ?? now);
    const measured = calm >= this.#patience.measured ? LOAD * (this.#leastCapacity.best ?? 0) : 0;
    const blind = this.#frameBytes < BLIND.frameBytes && calm >= this.#patience.blind ? BLIND.step * this.bitrate : 0;
    const wanted = Math.min(this.#ceiling, Math.max(measured, blind), UP.most * this.bitrate);
    // A picture that leaves its bitrate unused gains nothing from more, and the keyframe would blur it.
    const hungry = this.#usageAt(now) > 0.6 * this.bitrate;
    const nearCeiling = wanted > 0.95 * this.#ceiling;
    if (hungry && (nearCeiling || wanted >= UP.least * this.bitrate))
      this.#change(nearCeiling ? this.#ceiling : wanted, now, blind > measured ? 'blind' : 'measured');
  }

  #change(bitrate: number, now: Millis, rise?: Rise): void {
    if (Math.round(bitrate) === this.bitrate) return;
    // A second rise shows that the first one held.
    if (this.#changed.rise && rise) this.#patience = { ...FIRST_PATIENCE };
    this.#changed = { at: now, rise };
    this.bitrate = Math.round(bitrate);
    this.#overloadedSince = this.#calmSince = undefined;
  }

  #usageAt(now: Millis): number {
    return this.#usage.rate * Math.exp((this.#usage.at - now) / USAGE_MEMORY);
  }
}
