import type { Millis } from '../../base/units.ts';
import { WindowedFilter } from '../../base/windowed-filter.ts';

/** How long a late frame keeps the buffer up. */
const MEMORY: Millis = 1500;
/** It keeps it up by no more than this. A deeper dip seldom comes again at once, and the picture would lag meanwhile. */
const MAX_REMEMBERED: Millis = 120;
/** Lateness that came back in a quarter of this many seconds is covered for longer. */
const LONG_MEMORY_SECONDS = 20;
/** The next late frame may be a little later than the last. */
const HEADROOM = 1.2;
/** Waits for a crowded channel have a long tail. The buffer is this many times the usual wait's excess over `from`. */
const WAITS = { from: 80, times: 2 } as const;
/** A frame this much later than the one before met an outage, which no buffer worth having would hide. */
const OUTAGE: Millis = 120;
/** Frames this many intervals apart have had others skipped between them, as after a new page of text. No buffer hides that. */
const SKIPPED = 2.5;
const LARGEST: Millis = 300;
/** Lateness that is climbing is taken to climb for this many frames more, so a fade slows the picture and does not stop it. */
const FORESIGHT = 2;
/** The buffer shrinks by this share of the time that passes. */
const SHRINK_RATE = 0.25;
/**
 * After this many intervals with no arrival, and with no more than this in hand, each frame is shown for this many
 * times the silence so far. The longest is short of a freeze.
 */
const SLOWING = { after: 1.5, inHand: 110, times: 1.5, longest: 130 } as const;

interface Second {
  /** The worst lateness, without and with what outages caused. */
  jitter: Millis;
  wait: Millis;
  skipped: boolean;
}

/** A buffer that follows the link: the least with which recent frames would not have stalled. */
export class AutoBuffer {
  value: Millis = 0;
  readonly #frameInterval: Millis;
  readonly #lateness = new WindowedFilter('max');
  /** Newest first. */
  readonly #seconds: Second[] = [];
  #second = Number.NaN;
  /** What the lateness that keeps coming back calls for. */
  #floor: Millis = 0;
  #last = { time: Number.POSITIVE_INFINITY, lateness: 0, at: 0 };
  #catchingUp = false;

  constructor(frameInterval: Millis) {
    this.#frameInterval = frameInterval;
  }

  /** `time`: a frame's source time. `lateness`: its transit time above the least. `afterStill`: it ends a still picture. */
  update(time: Millis, lateness: Millis, afterStill: boolean, now: Millis): void {
    const interval = this.#frameInterval;
    // The frames queued behind an outage are late because of it, down to the last.
    const covered = (this.value + interval) / HEADROOM;
    const rise = lateness - this.#last.lateness;
    this.#catchingUp = this.#catchingUp ? lateness > covered : rise > OUTAGE + interval;
    const sample = this.#catchingUp ? 0 : Math.min(LARGEST, HEADROOM * lateness);
    // A new slide is later than the still frames before it, and tells nothing of the link.
    const climbing = !this.#catchingUp && !afterStill && rise > interval / 2;
    const foreseen = climbing ? lateness + FORESIGHT * Math.min(rise, 1.5 * interval) : 0;
    this.#lateness.add(Math.min(sample, MAX_REMEMBERED), now, MEMORY);

    const second = this.#secondAt(now);
    second.jitter = Math.max(second.jitter, sample);
    second.wait = Math.max(second.wait, lateness);
    second.skipped ||= time - this.#last.time > SKIPPED * interval;

    // A frame may be one interval past due before that is a stall.
    const needed = Math.max(this.#lateness.best ?? 0, sample, foreseen) - interval;
    this.value = Math.max(this.#floor, needed, this.value - SHRINK_RATE * (now - this.#last.at));
    this.#last = { time, lateness, at: now };
  }

  /** The least time for a frame to stay up, so that the picture slows before it has to stop. `inHand` is the video that has arrived. */
  holdFor(silence: Millis, inHand: Millis): Millis {
    const runningOut = silence >= SLOWING.after * this.#frameInterval && inHand <= SLOWING.inHand;
    return runningOut ? Math.min(SLOWING.longest, SLOWING.times * silence) : 0;
  }

  #secondAt(now: Millis): Second {
    const seconds = this.#seconds;
    if (Math.floor(now / 1000) !== this.#second) {
      this.#second = Math.floor(now / 1000);
      const usual = (worst: (second: Second) => Millis): Millis =>
        seconds.map(worst).sort((a, b) => b - a)[Math.max(1, seconds.length >> 2)] ?? 0;
      const jitter = Math.min(usual(({ jitter }) => jitter) - this.#frameInterval, this.#frameInterval);
      const waits = WAITS.times * (usual(({ wait, skipped }) => (skipped ? 0 : wait)) - WAITS.from);
      this.#floor = Math.max(0, jitter, Math.min(LARGEST, waits));
      if (seconds.unshift({ jitter: 0, wait: 0, skipped: false }) > LONG_MEMORY_SECONDS) seconds.pop();
    }
    return seconds[0] as Second;
  }
}
