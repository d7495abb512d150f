/*
 * A frame's index, drawn in a band along the top of its picture, where any encoder and any scaling leave it readable.
 *
 *  band   24 cells, light for 1 and dark for 0: the index's low 16 bits | a check of 8
 */

/** Pages read codes too, and cannot import what speaks of Node's buffers. */
type Size = { width: number; height: number };

export const CELLS = 24;
const SPAN = 2 ** 16;
const LUMA = { dark: 32, light: 224 } as const;
const NO_COLOUR = 128;
/** In a smaller picture, the cells run together. */
export const LEAST_CODED: Size = { width: 160, height: 90 };

/** The band's height, which is even. */
export function codeRows(height: number): number {
  return 2 * Math.max(2, Math.round(height / 90));
}

/** Neither a black picture nor a white one passes the check. */
export function wordOf(code: number): number {
  return code * 256 + (Math.imul(code + 1, 0x9e3779b1) >>> 24);
}

/** `pixels` is 8-bit 4:2:0. */
export function drawCode(pixels: Uint8Array, { width, height }: Size, index: number): void {
  const [word, rows] = [wordOf(index % SPAN), codeRows(height)];
  for (let x = 0; x < width; x++)
    pixels[x] = (word >> (CELLS - 1 - Math.floor((x * CELLS) / width))) & 1 ? LUMA.light : LUMA.dark;
  for (let row = 1; row < rows; row++) pixels.copyWithin(row * width, 0, width);
  for (const plane of [width * height, 1.25 * width * height])
    pixels.fill(NO_COLOUR, plane, plane + (width * rows) / 4);
}

/** The row of a picture of this height, however it has been scaled, that lies inside the band. */
export function codeRow(height: number): number {
  return Math.floor(height / 90);
}

/** Reads that row's luma. Undefined if it holds no code. */
export function readCode(row: Uint8Array): number | undefined {
  const cell = row.length / CELLS;
  let word = 0;
  for (let at = 0; at < CELLS; at++) {
    const middle = row.subarray(Math.floor((at + 0.25) * cell), Math.ceil((at + 0.75) * cell));
    const luma = middle.reduce((sum, each) => sum + each, 0) / middle.length;
    word = 2 * word + Number(luma > (LUMA.dark + LUMA.light) / 2);
  }
  return word === wordOf(word >> 8) ? word >> 8 : undefined;
}

/** The index nearest to `near` that a code can stand for. */
export function indexOfCode(code: number, near: number): number {
  return code + SPAN * Math.max(0, Math.round((near - code) / SPAN));
}
