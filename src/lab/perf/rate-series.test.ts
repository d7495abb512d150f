import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatTrace, parseTrace } from '../wifi/trace.ts';
import { RateSeries } from './rate-series.ts';

/** The bytes that 1 Mbit/s carries in a millisecond. */
const MBPS = 125;

test('late readings give even intervals', () => {
  const series = new RateSeries(200, 1000);
  expect(series.add(150, 150 * 8 * MBPS)).toEqual([]);
  expect(series.add(450, (150 * 8 + 300 * 4) * MBPS)).toEqual([
    { until: 200, mbps: 7 },
    { until: 400, mbps: 4 },
  ]);
});

test.each([
  [299, []],
  [350, [{ until: 350, mbps: 8 }]],
])('a run that is cut off at %d ms ends with %j', (ms, last) => {
  const series = new RateSeries(200, 1000);
  series.add(ms, ms * 8 * MBPS);
  expect(series.end()).toEqual(last);
});

test('a reading from far in the future gives no more than the duration', () => {
  const series = new RateSeries(200, 500);
  expect(series.add(Number.MAX_SAFE_INTEGER, 0).map(({ until }) => until)).toEqual([200, 400, 500]);
  expect(series.end()).toEqual([]);
});

test('any readings give a trace that reads back, and holds every byte once', () => {
  const reading = fc.tuple(fc.integer({ min: -100, max: 1999 }), fc.integer({ min: 0, max: 1e6 }));
  fc.assert(
    fc.property(fc.array(reading), (readings) => {
      const series = new RateSeries(200, 2000);
      const intervals = [...readings, [2000, 2e6] as const].flatMap(([ms, bytes]) => series.add(ms, bytes));
      const trace = parseTrace(formatTrace(intervals));
      expect(trace.map(({ until }) => Math.round(until))).toEqual(
        Array.from({ length: 10 }, (_, at) => 200 * (at + 1)),
      );
      expect(trace.reduce((sum, { mbps }) => sum + mbps, 0) / 10).toBeCloseTo(8, 1);
    }),
  );
});
