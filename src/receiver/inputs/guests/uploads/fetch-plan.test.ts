import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { FetchPlan, REQUEST } from './fetch-plan.ts';
import { forGuest } from './guest-words.ts';
import { checkLimits, limitsWith } from './limits.ts';

const MB = 1e6;

/** The files that it asks for, in order, until it wants nothing. */
function drain(plan: FetchPlan): number[] {
  const order: number[] = [];
  for (let range = plan.wanted([]); range; range = plan.wanted([])) {
    if (order.at(-1) !== range.file) order.push(range.file);
    plan.onArrived(range);
    plan.onRequestDone(range.length, 1);
  }
  return order;
}

describe('what is fetched', () => {
  test('the present photo, then the next, the one before and the one after that, and no other', () => {
    const plan = new FetchPlan(Array(9).fill(3 * MB));
    plan.present = 4;
    expect(drain(plan)).toEqual([4, 5, 3, 6]);
  });

  test('the next photo comes before the bulk of a long video, and only the start of a next video', () => {
    const plan = new FetchPlan([900 * MB, 3 * MB, 900 * MB]);
    expect(drain(plan)).toEqual([0, 1, 2, 0]);
    expect(plan.progress(0)).toBe(1);
    expect(plan.progress(2)).toBeLessThan(0.03);
  });

  test("what the TV waits for comes first, and of that the earliest reader's", () => {
    const plan = new FetchPlan([900 * MB, 900 * MB]);
    const need = (file: number, offset: number) => ({ file, offset, until: offset + 1 });
    expect(plan.wanted([need(1, 0), need(0, 800 * MB), need(0, 500 * MB)])).toMatchObject({
      file: 0,
      offset: 500 * MB,
    });
  });

  test('a request takes about a quarter of a second', () => {
    const plan = new FetchPlan([900 * MB]);
    for (const [bytesPerMs, length] of [
      [1000, 250_000],
      [1e5, REQUEST.most],
      [10, REQUEST.least],
    ] as const) {
      for (let request = 0; request < 8; request++) plan.onRequestDone(MB, MB / bytesPerMs);
      expect(plan.wanted([])?.length).toBe(length);
    }
  });

  test('whatever has come, exactly the bytes that are missing are asked for', () => {
    const span = fc.record({ offset: fc.nat(199), length: fc.nat(40) });
    fc.assert(
      fc.property(fc.array(span), fc.nat(199), (spans, readAt) => {
        const plan = new FetchPlan([240]);
        const copies = Array<number>(240).fill(0);
        const take = ({ offset, length }: { offset: number; length: number }) => {
          for (let at = offset; at < offset + length; at++) copies[at]!++;
          plan.onArrived({ file: 0, offset, length });
        };
        for (const each of spans) plan.missing({ file: 0, ...each }).forEach(take);
        plan.onRead(0, readAt);
        for (let range = plan.wanted([]); range; range = plan.wanted([])) take(range);
        expect(copies).toEqual(Array(240).fill(1));
      }),
    );
  });
});

describe('limits', () => {
  const files = (count: number, size: number) => Array(count).fill({ name: 'a.mp4', size });

  test.each([
    [files(201, 1), 1e12, 'That is 201 files, and the TV takes 200 at a time.'],
    [files(1, 4e9 + 1), 1e12, 'a.mp4 is 4.1 GB, and the TV takes files of up to 4 GB.'],
    [files(3, 3e9), 1e12, 'That is 9 GB, and the TV takes 8 GB at a time.'],
    [files(1, 1e9), 1.2e9, "That is 1 GB, and the TV's disk has room for 700 MB."],
    [files(1, 1), 4e8, "The TV's disk is too full"],
  ])('an offer past one is refused: %#', (offer, free, message) => {
    expect(() => checkLimits(offer, free)).toThrow(message);
  });

  test('an offer that is at them is taken', () => {
    expect(() => checkLimits(files(2, 4e9), 8.5e9)).not.toThrow();
    expect(limitsWith(1.5e9)).toEqual({ files: 200, fileBytes: 1e9, totalBytes: 1e9 });
  });
});

test.each([
  [
    'ffmpeg failed to read a.mp4: http://127.0.0.1:4000/0f3a/2: Invalid data',
    'The TV failed to read a.mp4: the file: Invalid data.',
  ],
  ['Cannot play 127.0.0.1.png: it is empty.', 'Cannot play 127.0.0.1.png: it is empty.'],
  ['No file can be made in /home/tv/tmp: permission denied.', 'No file can be made in …: permission denied.'],
  ["Unable to open 'C:\\Users\\tv\\1.ass'", "Unable to open '…'."],
])('a guest is told no path or address: %s', (problem, told) => {
  expect(forGuest(problem)).toBe(told);
});
