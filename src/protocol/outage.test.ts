import { expect, test } from 'vitest';
import { busyReason, Goodbye, isBusy, needsNewPin } from './outage.ts';

const RELEASED = 'TV is busy: Ann is using it. Try again when that has finished, or project with --take-over.';

test('the first release’s refusal as busy is known, and is still the one that is given', () => {
  expect(isBusy(new Goodbye(RELEASED))).toBe(true);
  expect(busyReason('TV', 'Ann')).toBe(RELEASED);
});

test.each(['Ann is busy: back at 3', 'Bo has changed its PIN. Ask', RELEASED.slice(-65, -1)])(
  'the name "%s" does not change what a goodbye means',
  (name) => {
    const takenOver = new Goodbye(`${name} has taken over ${name}.`);
    expect(isBusy(takenOver)).toBe(false);
    expect(needsNewPin(takenOver)).toBe(false);
    expect(needsNewPin(new Goodbye(busyReason(name, name)))).toBe(false);
  },
);
