import { expect, test } from 'vitest';
import { ArrivalTimes } from '../receive/arrival-times.ts';
import { Pair } from '../testing/pair.ts';
import { toStamp } from '../wire/codec.ts';

test('RTTmin comes from the quickest packet of each TACK, less the time it waited, whatever the clocks say', () => {
  // Each packet of a frame is delayed more than the one before, so the last packet before a TACK is never the quickest.
  const pair = new Pair({ clockOffset: 3_600_000, forward: { delay: 50, mbps: 20, extraDelay: ({ at }) => at % 50 } });
  pair.every(50, () => pair.sender.connection.write(Buffer.alloc(20_000))).run(15_000);
  const { rttMinMs, rttMs } = pair.sender.stats();
  expect(rttMinMs).toBeCloseTo(100.5, 0);
  expect(rttMs).toBeGreaterThan(102);
});

test('RTTmin follows a longer route after ten seconds', () => {
  const pair = new Pair({ forward: { delay: 5 } }).stream(2).run(1000);
  pair.sender.path.options.delay = 35;
  expect(pair.run(9000).sender.stats().rttMinMs).toBeLessThan(11);
  expect(pair.run(1500).sender.stats().rttMinMs).toBeCloseTo(40.2, 0);
});

test('the quickest packet is picked by its own delay, however slow the packets before it', () => {
  const times = new ArrivalTimes();
  for (const [index, delay] of [9, 9, 1, 4, 4, 4].entries()) times.onPacket(toStamp(10 * index), 10 * index + delay);
  expect(times.takeTiming(60)?.quickest).toEqual({ stamp: toStamp(20), delay: 39 });
});
