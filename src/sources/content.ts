import type { Millis } from '../base/units.ts';
import type { Size } from '../media/frame.ts';
import type { Content } from './frame-source.ts';

/** The picture is judged this often, on runs of luma from this many of its rows. */
const SAMPLE = { every: 130, rows: 36, run: 32 } as const;
/** A run through lettering has at least this many steps between neighbours of at least this size. Few photographs do. */
const LETTERING = { steps: 3, step: 32 } as const;
/** A run has changed when its pixels differ by this much in all, which is more than a codec's noise on a still. */
const CHANGED = 24;
/** A video moves in at least this share of the runs, and in this many times as many as moving text does. */
const VIDEO = { share: 0.02, overText: 2 } as const;
/** How long the other kind must last to be believed. A slide's transition is shorter, and so is a film's still moment. */
const BELIEVED_AFTER: Record<Content, Millis> = { motion: 700, text: 1500 };

/** Tells moving pictures from text, by what changes. A screen at rest is text, whatever it shows. */
export class ContentDetector {
  #content: Content;
  readonly #rows: number[];
  readonly #runs: number;
  readonly #previous: Uint8Array;
  readonly #wasLettering: Uint8Array;
  #sampledAt: Millis = Number.NEGATIVE_INFINITY;
  /** Grows while the picture looks like the other kind, and shrinks while it does not. */
  #doubt: Millis = 0;

  constructor({ width, height }: Size, guess: Content) {
    this.#content = guess;
    const rows = Math.min(height, SAMPLE.rows);
    this.#rows = Array.from({ length: rows }, (_, row) => width * Math.floor(((row + 0.5) * height) / rows));
    this.#runs = Math.floor(width / SAMPLE.run);
    this.#previous = new Uint8Array(rows * this.#runs * SAMPLE.run);
    this.#wasLettering = new Uint8Array(rows * this.#runs);
  }

  /** `pixels` starts with the luma plane. */
  classify(pixels: Uint8Array, now: Millis): Content {
    const elapsed = now - this.#sampledAt;
    if (elapsed < SAMPLE.every) return this.#content;
    this.#sampledAt = now;
    const { text, images } = this.#changes(pixels);
    const moving = images > VIDEO.share * this.#wasLettering.length && images > VIDEO.overText * text;
    const seen: Content = moving ? 'motion' : 'text';
    // One sample after a long gap is still only one.
    const weight = Math.min(elapsed, 2 * SAMPLE.every);
    this.#doubt = Math.max(0, this.#doubt + (seen === this.#content ? -weight : weight));
    if (this.#doubt >= BELIEVED_AFTER[seen] && seen !== this.#content) {
      this.#content = seen;
      this.#doubt = 0;
    }
    return this.#content;
  }

  /** How many runs have changed since the last sample: those that hold lettering, or did, and the rest. */
  #changes(pixels: Uint8Array): { text: number; images: number } {
    const previous = this.#previous;
    const counts = { text: 0, images: 0 };
    let run = 0;
    for (const row of this.#rows) {
      for (let start = row; start < row + this.#runs * SAMPLE.run; start += SAMPLE.run, run++) {
        let steps = 0;
        let change = 0;
        let left = pixels[start] as number;
        for (let x = 0; x < SAMPLE.run; x++) {
          const luma = pixels[start + x] as number;
          if (Math.abs(luma - left) >= LETTERING.step) steps++;
          change += Math.abs(luma - (previous[run * SAMPLE.run + x] as number));
          previous[run * SAMPLE.run + x] = luma;
          left = luma;
        }
        const lettering = steps >= LETTERING.steps;
        if (change >= CHANGED) counts[lettering || this.#wasLettering[run] ? 'text' : 'images']++;
        this.#wasLettering[run] = Number(lettering);
      }
    }
    return counts;
  }
}
