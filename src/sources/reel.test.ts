import { expect, test } from 'vitest';
import { Reel } from './reel.ts';

test.each([
  [3, false, '01210121'],
  [3, true, '01201201'],
  [1, false, '00000000'],
])('a reel of %i pictures, looping %s, plays %s', (count, loops, order) => {
  const pictures = Array.from({ length: count }, (_, at) => Buffer.of(at));
  const reel = new Reel({ width: 2, height: 2, fps: 30 }, pictures, loops);
  expect(Array.from(order, (_, index) => reel.pictureAt(index)[0]).join('')).toBe(order);
});
