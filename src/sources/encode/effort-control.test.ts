import { expect, test } from 'vitest';
import type { Content } from '../frame-source.ts';
import { EffortControl } from './effort-control.ts';
import type { Effort } from './video-encoder.ts';

function drive(seconds: number, loadAt: (effort: Effort, now: number) => number, content: Content = 'motion') {
  const control = new EffortControl(50);
  const changes: [second: number, effort: Effort][] = [];
  for (let now = 0; now < 1000 * seconds; now += 20) {
    const before = control.effort;
    control.onFrame(20 * loadAt(before, now), content, now);
    if (control.effort !== before) changes.push([Math.round(now / 1000), control.effort]);
  }
  return { control, changes };
}

test('one slow frame a second changes nothing', () => {
  expect(drive(10, (_, now) => (now % 1000 === 0 ? 8 : 0.4)).changes).toEqual([]);
});

test('a second of hard work on each new page of text changes nothing', () => {
  expect(drive(30, (_, now) => (now % 3000 < 1000 ? 1.2 : 0.4), 'text').changes).toEqual([]);
});

test('slow frames of text with idle time between them, as on a slow link, change nothing', () => {
  const control = new EffortControl(30);
  for (let now = 0; now < 20_000; now += 200) control.onFrame(60, 'text', now);
  expect(control.effort).toBe('high');
});

test('text that is always too much work steps down too', () => {
  expect(drive(10, (effort) => (effort === 'high' ? 1 : 0.5), 'text').changes).toEqual([[3, 'medium']]);
});

test('it steps down to the first effort that keeps up, and is not exhausted there', () => {
  const { control, changes } = drive(60, (effort) => ({ high: 0.9, medium: 0.6, low: 0.4 })[effort]);
  expect(changes).toEqual([[1, 'medium']]);
  expect(control.exhausted).toBe(false);
});

test('it is exhausted only once the least effort has failed too', () => {
  expect(drive(1.2, () => 1.5).control).toMatchObject({ effort: 'low', exhausted: false });
  expect(drive(2, () => 1.5).control).toMatchObject({ effort: 'low', exhausted: true });
});

test('it climbs back when the machine is quiet again', () => {
  expect(drive(40, (_, now) => (now < 5000 ? 1 : 0.2)).control.effort).toBe('high');
});

test('it tries an effort that keeps failing less and less often', () => {
  const { changes } = drive(200, (effort) => (effort === 'high' ? 1 : 0.2));
  expect(changes.flatMap(([second, effort]) => (effort === 'high' ? [second] : []))).toEqual([11, 32, 72, 153]);
});
