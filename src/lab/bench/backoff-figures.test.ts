import { expect, test } from 'vitest';
import { backoffFigures } from './backoff-figures.ts';
import { ageOf, timeCode } from './time-code.ts';

const PHASES = { fall: 5000, rise: 15_000, end: 30_000 };

function run(late: (at: number) => boolean) {
  const shown = Array.from({ length: 300 }, (_, frame) => {
    const at = 100 * frame;
    return { at, bytes: at >= 5000 && at < 20_000 ? 12_500 : 100_000, delay: late(at) ? 900 : 100 };
  });
  return backoffFigures(shown, PHASES);
}

test('the delay is back only when it stays back', () => {
  expect(run((at) => at >= 5000 && at < 7000)).toMatchObject({
    backSeconds: 2,
    mbpsBefore: 8,
    mbpsSlow: 1,
    recoverySeconds: 6.6,
  });
  expect(run((at) => at === 5000 || at === 12_000)).toMatchObject({ firstBackSeconds: 0.1, backSeconds: 7.1 });
  expect(run((at) => at >= 5000).backSeconds).toBe(Number.POSITIVE_INFINITY);
});

test('a time code gives its age through a wrap', () => {
  expect(ageOf(timeCode(262_100), 262_400)).toBe(300);
});
