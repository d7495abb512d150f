import { expect, test } from 'vitest';
import { chooseFormat, DEFAULT_LIMIT } from '../media/format.ts';
import { ratesOf } from './frame-rate.ts';

const even = (fps: number, seconds: number, from = 0) =>
  Array.from({ length: fps * seconds }, (_, n) => from + n / fps);

test.for<[string, number[], number]>([
  ['times rounded to a millisecond', even(60, 2).map((time) => Math.round(1000 * time) / 1000), 60],
  ['a burst after a rest', [...even(2, 10), ...even(60, 1, 10)], 60],
  ['one stray frame', [...even(25, 1), 0.961, ...even(25, 1, 1)], 25],
  ['timestamps that start again', [...even(25, 1), ...even(25, 1)], 25],
  ['frames without times', [Number.NaN, Number.NaN, ...even(30, 1)], 30],
])('the peak rate is found from %s', ([, times, peak]) => {
  expect(ratesOf(times)?.peak).toBe(peak);
});

test('a few frames tell no rate', () => {
  expect(ratesOf([0, 0.001, 0.002])).toBeUndefined();
});

test('over the limit, an even rate is divided and a variable one is capped', () => {
  const source = { width: 640, height: 360, fps: 90 };
  expect(chooseFormat(source, {}, DEFAULT_LIMIT).fps).toBe(45);
  expect(chooseFormat({ ...source, variable: true }, {}, DEFAULT_LIMIT).fps).toBe(60);
});
