import fc from 'fast-check';
import { expect, test } from 'vitest';
import { SoundClock } from './sound-clock.ts';
import { every } from './testing/virtual-player.ts';

function placed(stamps: number[]) {
  const clock = new SoundClock();
  return stamps.map((stamp) => clock.place(stamp));
}

test('a gap stays a gap', () => {
  expect(placed([0, 20, 500, 520])).toEqual([0, 20, 500, 520]);
});

test.for([0.46, 0.92, 1.08])('timestamps that are guessed at %f of the true rate are not followed', (rate) => {
  const guessed = every(20, 5000).map((time) => time - (time % 360) * (1 - rate));
  expect(placed(guessed)).toEqual(every(20, 5000));
});

test('sound whose clock drifts stays within 45 ms of its timestamps, and never overlaps', () => {
  const property = fc.property(fc.double({ min: 0.97, max: 1.03, noNaN: true }), (rate) => {
    const stamps = every(20, 20_000).map((time) => time * rate);
    const kept = placed(stamps).flatMap((position, at) => (position === undefined ? [] : [{ position, at }]));
    expect(Math.max(...kept.map(({ position, at }) => Math.abs(position - stamps[at]!)))).toBeLessThan(45);
    expect(kept.filter(({ position }, at) => position < (kept[at - 1]?.position ?? -20) + 19.99)).toEqual([]);
  });
  fc.assert(property, { seed: 3, numRuns: 30 });
});
