// Made-up pictures in 8-bit 4:2:0, with no colour.
import { seededBytes } from '../../transport/testing/random.ts';
import type { Size } from '../frame.ts';

const GLYPH = { width: 8, height: 16, kinds: 64 } as const;
const STROKES = seededBytes(GLYPH.kinds * GLYPH.width * GLYPH.height, 1);
const LETTERS = seededBytes(65_536, 2);

export function paint({ width, height }: Size, lumaAt: (x: number, y: number) => number): Buffer {
  const pixels = Buffer.alloc(1.5 * width * height, 128);
  for (let y = 0; y < height; y++) for (let x = 0; x < width; x++) pixels[y * width + x] = lumaAt(x, y);
  return pixels;
}

/** An endless page of small dark print on white. */
export function print(x: number, y: number): number {
  const [column, row] = [x % GLYPH.width, y % GLYPH.height];
  const letter = (LETTERS[(251 * Math.floor(y / GLYPH.height) + Math.floor(x / GLYPH.width)) % 65_536] as number) % 80;
  if (letter >= GLYPH.kinds || column >= 6 || row >= 10) return 235;
  const stroke = STROKES[(letter * GLYPH.height + (row >> 1)) * GLYPH.width + column] as number;
  return stroke < 100 ? 16 + stroke : 235;
}

/** Soft shapes that drift and change, with fine texture, at a frame's number. */
export function footage(x: number, y: number, frame: number): number {
  const shapes = Math.sin((x + 3 * frame) / 23 + Math.sin((y - frame) / 31)) * Math.cos((y + 2 * frame) / 17);
  return 125 + 70 * shapes + 8 * Math.sin(x * y * 0.01 + frame);
}

export function lumaPsnr(one: Buffer, other: Buffer, { width, height }: Size): number {
  let error = 0;
  for (let at = 0; at < width * height; at++) error += ((one[at] as number) - (other[at] as number)) ** 2;
  return 10 * Math.log10((255 * 255 * width * height) / error);
}
