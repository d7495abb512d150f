import fc from 'fast-check';
import { expect, test } from 'vitest';
import { codeRow, codeRows, drawCode, indexOfCode, readCode } from './frame-code.ts';

const side = (least: number) => fc.integer({ min: least / 2, max: 400 }).map((half) => 2 * half);

test('an index is read back at any size, and after scaling, and nothing below its band is touched', () => {
  fc.assert(
    fc.property(side(160), side(90), fc.nat(1e6), fc.constantFrom(1, 0.75, 0.5, 2), (width, height, index, scale) => {
      const pixels = Buffer.alloc(1.5 * width * height, 77);
      drawCode(pixels, { width, height }, index);
      const row = Math.floor((codeRow(Math.round(height * scale)) + 0.5) / scale);
      const scaled = Uint8Array.from(
        { length: width * scale },
        (_, x) => pixels[row * width + Math.floor((x + 0.5) / scale)]!,
      );
      expect(indexOfCode(readCode(scaled)!, index + 30_000)).toBe(index);
      expect(pixels.subarray(codeRows(height) * width, width * height).every((luma) => luma === 77)).toBe(true);
    }),
  );
});

test.each([16, 235])('a flat picture of luma %i holds no code', (luma) => {
  expect(readCode(new Uint8Array(640).fill(luma))).toBeUndefined();
});
