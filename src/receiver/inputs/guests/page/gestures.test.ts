import { expect, test } from 'vitest';
import { isDoublePress, swipeBetween } from './gestures.ts';

test.each([
  [-100, 20, 'next'],
  [100, -20, 'previous'],
  [-30, 0, undefined],
  [-100, 150, undefined],
])('a finger that moves %d across and %d down asks for %s', (x, y, action) => {
  expect(swipeBetween({ x: 0, y: 0 }, { x, y })).toBe(action);
});

test('a press is a double one only if it is soon after the last, and near it', () => {
  const first = { x: 100, y: 100, at: 1000 };
  expect(isDoublePress(undefined, first)).toBe(false);
  expect(isDoublePress(first, { x: 105, y: 95, at: 1200 })).toBe(true);
  expect(isDoublePress(first, { x: 100, y: 200, at: 1200 })).toBe(false);
  expect(isDoublePress(first, { x: 100, y: 100, at: 1600 })).toBe(false);
});
