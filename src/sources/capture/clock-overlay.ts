import type { Size } from '../../media/frame.ts';

/** Digits on a grid three wide and five high, row by row. */
const GLYPHS: Record<string, string> = {
  0: '111101101101111',
  1: '010110010010111',
  2: '111001111100111',
  3: '111001111001111',
  4: '101101111001001',
  5: '111100111001111',
  6: '111100111101111',
  7: '111001001001001',
  8: '111101111101111',
  9: '111101111001111',
  ':': '000010000010000',
  '.': '000000000000010',
};
const LUMA = { black: 16, white: 235 } as const;
const NO_COLOUR = 128;

/**
 * Draws the time of day on a 4:2:0 frame, to the millisecond, so that a photo of both screens shows
 * the delay. ffmpeg's `drawtext` is missing from some builds, and would draw the time too early.
 */
export function drawClock(frame: Buffer, { width, height }: Size, date: Date): void {
  const text = `${date.toTimeString().slice(0, 8)}.${String(date.getMilliseconds()).padStart(3, '0')}`;
  const [columns, rows] = [4 * text.length + 1, 7];
  const cell = 2 * Math.floor(Math.min(width / columns / 2, height / rows / 3) / 2);
  if (cell === 0) return;
  const left = 2 * Math.floor((width - columns * cell) / 4);
  const top = height - (rows + 1) * cell;

  const fill = (plane: number, stride: number, x: number, y: number, w: number, h: number, value: number): void => {
    for (let line = y; line < y + h; line++)
      frame.fill(value, plane + line * stride + x, plane + line * stride + x + w);
  };
  fill(0, width, left, top, columns * cell, rows * cell, LUMA.black);
  for (const plane of [width * height, 1.25 * width * height]) {
    fill(plane, width / 2, left / 2, top / 2, (columns * cell) / 2, (rows * cell) / 2, NO_COLOUR);
  }
  [...text].forEach((character, place) => {
    for (const { index, 0: run } of (GLYPHS[character] ?? '').replace(/.../g, '$& ').matchAll(/1+/g)) {
      const [column, row] = [1 + 4 * place + (index % 4), 1 + Math.floor(index / 4)];
      fill(0, width, left + column * cell, top + row * cell, run.length * cell, cell, LUMA.white);
    }
  });
}
