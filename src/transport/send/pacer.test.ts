import { expect, test } from 'vitest';
import { Pair } from '../testing/pair.ts';
import { Pacer } from './pacer.ts';

const RATE = 5000;

/** The bytes let out at each wake-up, when timers ring only at multiples of `tick`. */
function bursts(tick: number, duration: number, pacer = new Pacer(), from = 0): number[] {
  const sizes: number[] = [];
  for (let now = from; now < from + duration; now = Math.ceil(pacer.readyAt(now) / tick) * tick) {
    let bytes = 0;
    for (; pacer.readyAt(now) <= now; bytes += 1250) {
      if (bytes > 1000 * RATE) throw new Error('The pacer let out a second of data at once');
      pacer.onSent(1250, RATE, now);
    }
    sizes.push(bytes);
  }
  return sizes;
}

test.each([0.125, 1, 15.6])('holds its rate when timers wake every %s ms', (tick) => {
  const sent = bursts(tick, 10_000).reduce((sum, bytes) => sum + bytes);
  expect(sent / 10_000 / RATE).toBeCloseTo(1, 2);
});

test('sends in bursts of 1 to 2 ms', () => {
  for (const bytes of bursts(0.125, 1000)) expect(Math.abs(bytes / RATE - 1.5)).toBeLessThanOrEqual(0.5);
});

test('saves up nothing while idle', () => {
  const pacer = new Pacer();
  bursts(1, 100, pacer);
  pacer.onIdle();
  expect(bursts(1, 1, pacer, 5000)[0]).toBeLessThanOrEqual(2 * RATE);
});

test('makes up for no more than 20 ms of a late timer', () => {
  const pacer = new Pacer();
  bursts(1, 100, pacer);
  expect(bursts(1, 1, pacer, 600)[0]! / RATE).toBeCloseTo(20 + 1.5, 0);
});

test('a connection sends at the link’s rate rather than a window at a time', () => {
  const pair = new Pair({ forward: { mbps: 40 } }).saturate().run(3000);
  const bytesAt = new Map<number, number>();
  for (const { at, size } of pair.sender.sent) if (at > 1000) bytesAt.set(at, (bytesAt.get(at) ?? 0) + size);
  expect(Math.max(...bytesAt.values())).toBeLessThan(2.5 * RATE);
});

test.each(['tack', 'tack-paper'])('a %s connection fills the link on timers that wake every 15.6 ms', (ack) => {
  const pair = new Pair({ ack, timerTick: 15.6, forward: { mbps: 100 } }).saturate().run(4000);
  expect(pair.goodput(1000)).toBeGreaterThan(92);
});
