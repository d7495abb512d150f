import { even } from '../../media/format.ts';
import type { Size } from '../../media/frame.ts';

export function scaled({ width, height }: Size, scale: number): Size {
  return { width: even(width * scale), height: even(height * scale) };
}

/** Shrinks 8-bit 4:2:0 pictures from one size to another, by bilinear sampling. */
export class Shrinker {
  readonly #from: Size;
  readonly #to: Size;
  readonly #out: Buffer;
  readonly #taps: Record<keyof Size, Int32Array>[];

  constructor(from: Size, to: Size) {
    this.#from = from;
    this.#to = to;
    this.#out = Buffer.alloc(1.5 * to.width * to.height);
    this.#taps = [1, 2, 2].map((divisor) => ({
      width: tapsFor(from.width / divisor, to.width / divisor),
      height: tapsFor(from.height / divisor, to.height / divisor),
    }));
  }

  /** The result lasts until the next call. */
  shrink(pixels: Buffer): Buffer {
    const out = this.#out;
    let plane = 0;
    let at = 0;
    for (const { width: columns, height: rows } of this.#taps) {
      const divisor = this.#to.width / columns.length;
      const stride = this.#from.width / divisor;
      for (const row of rows) {
        const top = plane + (row >> 8) * stride;
        const down = row & 255;
        for (let x = 0; x < columns.length; x++) {
          const column = columns[x] as number;
          const left = top + (column >> 8);
          const across = column & 255;
          const upper = (pixels[left] as number) * (256 - across) + (pixels[left + 1] as number) * across;
          const lower =
            (pixels[left + stride] as number) * (256 - across) + (pixels[left + stride + 1] as number) * across;
          out[at++] = (upper * (256 - down) + lower * down + 32_768) >> 16;
        }
      }
      plane += (stride * this.#from.height) / divisor;
    }
    return out;
  }
}

/** Where the centre of each new pixel falls among the old ones, in 256ths. Each has a neighbour after it. */
function tapsFor(from: number, to: number): Int32Array {
  return Int32Array.from({ length: to }, (_, at) =>
    Math.max(0, Math.min(256 * (from - 1) - 1, Math.round(256 * (((at + 0.5) * from) / to - 0.5)))),
  );
}
