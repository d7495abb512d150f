import type { Size } from '../../media/frame.ts';

/** The picture is sampled in a grid of patches, each of a few rows, `gap` apart. */
const GRID = { columns: 11, rows: 13 } as const;
const PATCH = { width: 24, rows: 3, gap: 2 } as const;
const PATCH_HEIGHT = (PATCH.rows - 1) * PATCH.gap + 1;
/** A patch has changed, or has detail, when its pixels differ by this much in all. */
const NOTABLE = 4 * PATCH.width * PATCH.rows;
/** Under this share of changed patches, even a wide search is quick. */
const MIN_CHANGED = 0.1;
/** A patch is found where it differs by less than this share of its own detail, which allows for a scroll of half a pixel. */
const MATCH = 0.5;
/** This many changed patches are looked for, this far along their row and column. It is a scroll when `found` of them are. */
const SEARCH = { patches: 12, reach: 256, found: 1 / 3 } as const;
/** What small print takes, with no earlier picture to predict it from. */
const BYTES_PER_PIXEL = 0.2;

/** Tells a new page from a scrolled one. */
export class PageTurnDetector {
  readonly #width: number;
  readonly #height: number;
  readonly #previous: Uint8Array;
  readonly #patches: number[] = [];

  constructor({ width, height }: Size) {
    this.#width = width;
    this.#height = height;
    this.#previous = new Uint8Array(width * height);
    if (width < PATCH.width || height < PATCH_HEIGHT) return;
    for (let row = 0; row < GRID.rows; row++) {
      for (let column = 0; column < GRID.columns; column++) {
        // The grid is slanted, so that it cannot lie between the lines of a page.
        const y = Math.floor(((row + column / GRID.columns) * (height - PATCH_HEIGHT)) / GRID.rows);
        const x = Math.floor(((column + row / GRID.rows) * (width - PATCH.width)) / GRID.columns);
        this.#patches.push(y * width + x);
      }
    }
  }

  /**
   * Roughly how many bytes it takes, if much has changed since the last picture given, and not by moving.
   * `pixels` starts with the luma plane.
   */
  newPageBytes(pixels: Uint8Array): number | undefined {
    const changed = this.#patches.filter((at) => this.#difference(pixels, at, at, NOTABLE) >= NOTABLE);
    const detailed = changed
      .map((at) => ({ at, detail: this.#detail(pixels, at) }))
      .filter(({ detail }) => detail >= NOTABLE);
    const newPage = changed.length > MIN_CHANGED * this.#patches.length && !this.#hasScrolled(pixels, detailed);
    this.#previous.set(pixels.subarray(0, this.#previous.length));
    return newPage ? (BYTES_PER_PIXEL * this.#previous.length * detailed.length) / this.#patches.length : undefined;
  }

  #hasScrolled(pixels: Uint8Array, detailed: { at: number; detail: number }[]): boolean {
    const every = Math.ceil(detailed.length / SEARCH.patches);
    const sought = detailed.filter((_, index) => index % every === 0);
    const found = sought.filter(({ at, detail }) => this.#wasNearby(pixels, at, MATCH * detail));
    return found.length > 0 && found.length >= SEARCH.found * sought.length;
  }

  #wasNearby(pixels: Uint8Array, at: number, limit: number): boolean {
    const width = this.#width;
    const x = at % width;
    const y = (at - x) / width;
    const matches = (toX: number, toY: number): boolean =>
      toX >= 0 &&
      toY >= 0 &&
      toX <= width - PATCH.width &&
      toY <= this.#height - PATCH_HEIGHT &&
      this.#difference(pixels, at, toY * width + toX, limit) < limit;
    for (let step = 1; step <= SEARCH.reach; step++)
      if (matches(x, y + step) || matches(x, y - step) || matches(x + step, y) || matches(x - step, y)) return true;
    return false;
  }

  /** Between a patch and one of the last picture's. It stops counting once past `limit`. */
  #difference(pixels: Uint8Array, at: number, before: number, limit: number): number {
    const previous = this.#previous;
    let sum = 0;
    for (let row = 0; row < PATCH.rows && sum < limit; row++) {
      const start = row * PATCH.gap * this.#width;
      for (let x = start; x < start + PATCH.width; x++)
        sum += Math.abs((pixels[at + x] as number) - (previous[before + x] as number));
    }
    return sum;
  }

  /** How far a patch is from a flat one, of its median brightness. */
  #detail(pixels: Uint8Array, at: number): number {
    const patch = new Uint8Array(PATCH.rows * PATCH.width);
    for (let row = 0; row < PATCH.rows; row++) {
      const start = at + row * PATCH.gap * this.#width;
      patch.set(pixels.subarray(start, start + PATCH.width), row * PATCH.width);
    }
    const median = patch.sort()[patch.length >> 1] as number;
    return patch.reduce((sum, luma) => sum + Math.abs(luma - median), 0);
  }
}
