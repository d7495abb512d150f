import type { Millis } from '../../base/units.ts';
import type { Content } from '../frame-source.ts';
import { EFFORTS, type Effort } from './video-encoder.ts';

/**
 * The load is the share of each frame's time that encoding takes. It is judged over this long, and this many frames.
 * Each new page of text is a burst of work, and a step down would cost a keyframe as large as the page.
 */
const WINDOW = { time: { motion: 500, text: 3000 }, frames: 8 } as const;
/** Over `high`, frames begin to queue. Under `low`, there is room for the next effort, which costs half as much again. */
const LOAD = { high: 0.75, low: 0.35 } as const;
/** One slow frame, such as a new page, counts for no more than this load. */
const SLOWEST_FRAME = 2;
/** How long there must be room before more is spent. Each change costs a keyframe, so this doubles whenever that fails. */
const WAIT = { least: 10_000, most: 320_000 } as const;

/** Spends as much CPU on the picture as leaves the encoder on time. */
export class EffortControl {
  /** Even the least effort is too much. */
  exhausted = false;
  readonly #frameInterval: Millis;
  #level = 0;
  #window = { from: Number.NaN, frames: 0, load: 0, worked: 0 };
  #busyAt: Millis = Number.NaN;
  #raisedAt: Millis = Number.NEGATIVE_INFINITY;
  #wait: Millis = WAIT.least;

  constructor(fps: number) {
    this.#frameInterval = 1000 / fps;
  }

  get effort(): Effort {
    return EFFORTS[this.#level] as Effort;
  }

  /** `took`: how long the encoder was at work on the frame. */
  onFrame(took: Millis, content: Content, now: Millis): void {
    const window = this.#window;
    if (window.frames++ === 0) window.from = now - took;
    window.load += Math.min(took / this.#frameInterval, SLOWEST_FRAME);
    window.worked += took;
    if (now - window.from < WINDOW.time[content] || window.frames < WINDOW.frames) return;
    this.#window = { from: now, frames: 0, load: 0, worked: 0 };
    // On a slow link, text comes as a few heavy frames with idle time between them.
    this.#judge(content === 'text' ? window.worked / (now - window.from) : window.load / window.frames, now);
  }

  #judge(load: number, now: Millis): void {
    const cheapest = this.#level === EFFORTS.length - 1;
    this.exhausted = cheapest && load > LOAD.high;
    if (load > LOAD.low || Number.isNaN(this.#busyAt)) this.#busyAt = now;
    if (load > LOAD.high && !cheapest) {
      if (now - this.#raisedAt < this.#wait) this.#wait = Math.min(2 * this.#wait, WAIT.most);
      this.#raisedAt = Number.NEGATIVE_INFINITY;
      this.#level++;
    } else if (this.#level > 0 && now - this.#busyAt >= this.#wait) {
      this.#raisedAt = now;
      this.#busyAt = now;
      this.#level--;
    }
  }
}
