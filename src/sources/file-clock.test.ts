import { expect, test } from 'vitest';
import { FileClock } from './file-clock.ts';

/** The times that a file's frames, 40 ms apart, are given. `readyAt` is when each could be. */
function stamps(count: number, readyAt: (scheduled: number) => number) {
  const clock = new FileClock();
  return Array.from({ length: count }, (_, index) => {
    clock.expect(40 * index);
    return clock.stamp(Math.max(40 * index + clock.slip, readyAt(40 * index)));
  });
}

test('a short delay is caught up', () => {
  expect(stamps(5, (time) => (time >= 40 ? 400 : 0))).toEqual([0, 40, 80, 120, 160]);
});

test('after a suspension a file goes on from where it was, at its own pace', () => {
  expect(stamps(5, (time) => (time >= 40 ? 12_000 : 0))).toEqual([0, 40, 12_000, 12_040, 12_080]);
});

test('its sound waits while its picture is held up, and not after the last frame', () => {
  const clock = new FileClock();
  clock.expect(1000);
  expect(clock.isHeldUp(1400)).toBe(false);
  expect(clock.isHeldUp(12_000)).toBe(true);
  clock.expect(Number.POSITIVE_INFINITY);
  expect(clock.isHeldUp(12_000)).toBe(false);
});
