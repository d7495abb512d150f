import fc from 'fast-check';
import { expect, test } from 'vitest';
import { HISTORY } from './protocol.ts';
import { type TalliedStats, Tally } from './tally.ts';

type Second = Partial<Record<Exclude<keyof TalliedStats, 'latencyMs' | 'feedbackPerSecond'>, number>>;

/** A projection that gives `tally` its totals: each call is one second, clean but for what it is given. */
function projection(tally: Tally): (second?: Second) => void {
  const totals = { seconds: 0, stalledSeconds: 0, stalls: 0, freezes: 0, playedFrames: 0, damagedFrames: 0 };
  return (second) => {
    for (const [name, count] of Object.entries({ seconds: 1, playedFrames: 30, ...second }))
      totals[name as keyof Second] += count;
    tally.add({ ...totals, latencyMs: 150, feedbackPerSecond: 50 });
  };
}

test('only the seconds in which something happened are marked', () => {
  const tally = new Tally();
  const play = projection(tally);
  play();
  play({ stalls: 1, stalledSeconds: 0.4 });
  play({ stalledSeconds: 1, playedFrames: 0 });
  play();
  play({ freezes: 1, stalledSeconds: 0.2 });
  play({ damagedFrames: 15 });
  play({ stalls: 1 });
  play();
  const { history, rebufferRatio, stalls, damagedShare } = tally.reading;
  expect(history.join(' ')).toBe('clean stalling stalling clean stalling damaged stalling clean');
  expect(rebufferRatio).toBeCloseTo(1.6 / 8);
  expect(stalls).toBe(2);
  expect(damagedShare).toBe(15 / 210);
});

test('an arm with no picture yet is not said to be playing', () => {
  const tally = new Tally();
  projection(tally)({ seconds: 0, playedFrames: 0 });
  expect(tally.reading).toMatchObject({ health: null, history: [], rebufferRatio: 0 });
});

test('the counters go on when the receiver begins a new projection', () => {
  const tally = new Tally();
  const first = projection(tally);
  first({ stalls: 2, stalledSeconds: 0.5 });
  first();
  projection(tally)({ stalls: 1, stalledSeconds: 0.25 });
  expect(tally.reading).toMatchObject({ seconds: 3, stalls: 3, rebufferRatio: 0.25, health: 'stalling' });
});

test('nothing from before a reset is counted after it, not even from the second that it fell in', () => {
  const second = fc.record({
    stalls: fc.nat(3),
    stalledSeconds: fc.double({ min: 0, max: 1, noNaN: true }),
    damagedFrames: fc.nat(30),
  });
  fc.assert(
    fc.property(fc.array(second), second, fc.nat(2 * HISTORY), (before, during, cleanSeconds) => {
      const tally = new Tally();
      const play = projection(tally);
      for (const each of before) play(each);
      tally.reset();
      play(during);
      for (let count = 0; count < cleanSeconds; count++) play();
      expect(tally.reading).toMatchObject({ seconds: cleanSeconds, rebufferRatio: 0, stalls: 0, damagedShare: 0 });
      expect(tally.reading.history).toEqual(Array(Math.min(HISTORY, cleanSeconds)).fill('clean'));
    }),
  );
});
