import { PassThrough } from 'node:stream';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Session } from './session.ts';
import { collectShown, readShown, ShownFrames, sendShown } from './shown-frames.ts';

const frame = fc.record(
  { index: fc.nat(), at: fc.integer(), slices: fc.array(fc.integer({ min: 0, max: 2 ** 48 })) },
  { requiredKeys: ['index', 'at'], noNullPrototype: true },
);

function numbersOf(frames) {
  const shown = new ShownFrames();
  for (const each of frames) shown.add(each);
  return shown.numbers!;
}

test('frames read back as they were added', () => {
  fc.assert(fc.property(fc.array(frame), (frames) => void expect(readShown(numbersOf(frames))).toEqual(frames)));
});

test.each([[[1, 2]], [[1, 2, 3, 4]], [[-1, 2, -1]], [[0.5, 2, -1]], [[1, 2, -2]]])('%j is malformed', (numbers) => {
  expect(() => readShown(numbers)).toThrow(/malformed/);
});

test.each([0, 1, 2500, 20_000])('%i frames cross a session, however long their numbers', async (count) => {
  const frames = Array.from({ length: count }, (_, index) => ({ index, at: -1234567890123.5, slices: [2 ** 48] }));
  const session = new Session(new PassThrough());
  const collected = collectShown(session, 5000);
  sendShown(session, numbersOf(frames));
  expect(await collected()).toEqual(frames);
});
