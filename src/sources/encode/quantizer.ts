import type { Content } from '../frame-source.ts';

/** Text is as good as perfect at the least. Over the most, small print is unreadable, so a frame overruns its budget instead. */
const TEXT = { least: 17, most: 36 } as const;
/** Motion's least is `usual` at this many bits a pixel, and `perDoubling` higher at twice as many: a busy scene hides more. */
const MOTION = { usual: 21, bitsPerPixel: 0.12, perDoubling: 1.5, from: 19, to: 23, most: 51 } as const;
/** A finer frame now and then is a better reference for the rest, which is worth 5% of the bits. */
const CASCADE = [-2, 1, 0, 1];
/** How busy the scene is, is judged over about this many frames. */
const MEMORY = 8;

/** Says between which quantizers x264 may choose. Under the least, more bits would buy nothing that can be seen. */
export class Quantizer {
  #bitsPerPixel: number = MOTION.bitsPerPixel;
  #frames = 0;

  rangeFor(content: Content): { least: number; most: number } {
    if (content === 'text') return TEXT;
    const forScene = MOTION.usual + MOTION.perDoubling * Math.log2(this.#bitsPerPixel / MOTION.bitsPerPixel);
    const offset = CASCADE[this.#frames % CASCADE.length] as number;
    return { least: Math.min(MOTION.to, Math.max(MOTION.from, forScene)) + offset, most: MOTION.most };
  }

  onFrame(bitsPerPixel: number): void {
    this.#bitsPerPixel += (bitsPerPixel - this.#bitsPerPixel) / MEMORY;
    this.#frames++;
  }
}
