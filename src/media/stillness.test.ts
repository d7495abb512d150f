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
