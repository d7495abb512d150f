import fc from 'fast-check';
import { expect, test } from 'vitest';
import { TransportFeedback } from './transport-feedback.ts';

/** Reads feedback as the draft describes it, every kind of chunk included. */
function read(packet: Buffer) {
  expect(packet.subarray(0, 2)).toEqual(Buffer.of(0x8f, 205));
  expect(4 + 4 * packet.readUInt16BE(2)).toBe(packet.length);
  const count = packet.readUInt16BE(14);
  const statuses: number[] = [];
  let at = 20;
  for (; statuses.length < count; at += 2) {
    const chunk = packet.readUInt16BE(at);
    const bits = chunk & 0x4000 ? 2 : 1;
    if (chunk & 0x8000)
      for (let shift = 14 - bits; shift >= 0; shift -= bits) statuses.push((chunk >> shift) & (2 ** bits - 1));
    else statuses.push(...Array(chunk & 0x1fff).fill(chunk >> 13));
  }
  let time = 64 * packet.readUIntBE(16, 3);
  const arrivals = statuses.slice(0, count).map((size, place) => {
    if (size > 0) time += (size === 1 ? packet.readUInt8(at) : packet.readInt16BE(at)) / 4;
    at += size;
    return { number: (packet.readUInt16BE(12) + place) % 65_536, time: size > 0 ? time : undefined };
  });
  expect(packet.length - at).toBeLessThan(4);
  return { count: packet.readUInt8(19), arrivals };
}

test('feedback has the bytes that the draft gives', () => {
  const feedback = new TransportFeedback();
  feedback.add(65_535, 129);
  feedback.add(1, 229);
  expect(feedback.take(7).map((packet) => packet.toString('hex'))).toEqual([
    '8fcd0006 00000001 00000007 ffff0003 00000200 d200 04 0190 000000'.replaceAll(' ', ''),
  ]);
  expect(feedback.take(7)).toEqual([]);
});

test('through loss, reordering, duplicates, pauses and wraps, the publisher learns each arrival and each loss', () => {
  const step = fc.record({
    lost: fc.oneof({ arbitrary: fc.constant(0), weight: 8 }, fc.integer({ min: 1, max: 20 }), fc.constant(600)),
    wait: fc.oneof({ arbitrary: fc.nat(40), weight: 8 }, fc.nat(400), fc.constant(40_000)),
    how: fc.constantFrom('plain', 'plain', 'plain', 'swapped', 'twice'),
    report: fc.integer({ min: 0, max: 3 }),
  });
  fc.assert(
    fc.property(
      fc.integer({ min: 64_000, max: 65_535 }),
      fc.array(step, { maxLength: 40, size: 'max' }),
      (first, steps) => {
        const feedback = new TransportFeedback();
        const truth = new Map<number, number | undefined>();
        const told = new Map<number, number | undefined>();
        let next = first;
        let now = 1000;
        let reports = 0;
        const arrive = (number: number): void => {
          feedback.add(number % 65_536, now);
          truth.set(number % 65_536, truth.get(number % 65_536) ?? now);
          now += 0.25;
        };
        const report = (): void => {
          for (const packet of feedback.take(7)) {
            const { count, arrivals } = read(packet);
            expect(count).toBe(reports++ % 256);
            expect(packet.length).toBeLessThan(1100);
            expect(arrivals.some(({ time }) => time !== undefined)).toBe(true);
            for (const { number, time } of arrivals) told.set(number, time);
          }
        };
        arrive(next++);
        for (const { lost, wait, how, report: reporting } of steps) {
          for (let left = lost; left > 0; left--) truth.set(next++ % 65_536, undefined);
          now += wait / 4;
          arrive(how === 'swapped' ? next + 1 : next);
          if (reporting === 0 || lost > 20) report();
          if (how !== 'plain') arrive(next);
          next += how === 'swapped' ? 2 : 1;
        }
        report();
        expect([...told].sort()).toEqual([...truth].sort());
      },
    ),
  );
});

test('a number that leaps ahead costs a few small packets', () => {
  const feedback = new TransportFeedback();
  for (let leap = 0; leap < 1000; leap++) feedback.add((30_000 * leap) % 65_536, leap);
  expect(Buffer.concat(feedback.take(7)).length).toBeLessThan(100);
});
