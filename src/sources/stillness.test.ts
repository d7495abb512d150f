import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Stillness } from './stillness.ts';

const BYTES = 100_000;

test('no change to a screen is taken for stillness, wherever it falls, and every screen comes to rest', () => {
  const edits = fc.array(fc.option(fc.nat(BYTES - 1)), { maxLength: 30 });
  fc.assert(
    fc.property(edits, (script) => {
      const stillness = new Stillness(BYTES);
      const screen = Buffer.alloc(BYTES);
      const verdicts = [...script, null, null, null, null].map((at, index) => {
        if (at !== null) screen[at]! ^= 1;
        const still = stillness.isStill(screen, index, index);
        if (!still) stillness.onEncoded({ index, key: false, data: Buffer.of(0), dts: index });
        return still;
      });
      expect(verdicts.filter((still, index) => still && typeof script[index] === 'number')).toEqual([]);
      expect(verdicts.at(-1)).toBe(true);
    }),
  );
});

test('a picture counts as sent once a frame of it is encoded, and until it changes', () => {
  const stillness = new Stillness(BYTES);
  const screen = Buffer.alloc(BYTES);
  screen[50_001] = 1;
  stillness.isStill(screen, 0, 0);
  expect(stillness.sent).toBe(false);
  stillness.onEncoded({ index: 0, key: true, data: Buffer.alloc(50_000), dts: 0 });
  stillness.isStill(screen, 1, 33);
  stillness.isStill(screen, 1, 66);
  stillness.onEncoded({ index: 1, key: false, data: Buffer.alloc(50_000), dts: 66 });
  expect(stillness.sent).toBe(true);
  screen[70_001] = 1;
  stillness.isStill(screen, 2, 100);
  expect(stillness.sent).toBe(false);
});
