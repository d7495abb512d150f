import { expect, test } from 'vitest';
import { measureAckCost } from '../ackemu.ts';
import { parseLinkSpec } from './link-spec.ts';
import { officeTrace } from './office.ts';

const SEEDS = Array.from({ length: 200 }, (_, seed) => seed);
const PER_SECOND = 5;

const ratesOf = (seed: number, from: number, seconds: number): number[] =>
  officeTrace(seed)
    .slice(PER_SECOND * from, PER_SECOND * (from + seconds))
    .map(({ mbps }) => mbps);
const median = (values: number[]): number => values.toSorted((a, b) => a - b)[values.length >> 1] as number;
const mean = (values: number[]): number => values.reduce((sum, value) => sum + value) / values.length;

test.each([0, 300])('30 s of the office from %d s on are like a hard stretch of real Wi-Fi', (from) => {
  const cuts = SEEDS.map((seed) => ratesOf(seed, from, 30));
  const medians = cuts.map(median);
  const underEight = cuts.map((rates) => rates.filter((mbps) => mbps < 8).length / rates.length);
  expect(mean(medians.map((mbps) => Number(mbps >= 12 && mbps <= 27)))).toBeGreaterThan(0.95);
  expect(mean(underEight.map((share) => Number(share >= 0.1)))).toBeGreaterThan(0.95);
  expect(Math.max(...underEight)).toBeLessThan(0.4);
  expect(Math.max(...cuts.map((rates) => Math.min(...rates)))).toBeLessThan(4);
});

test('the same seed gives the same office, and the next seed has its dips elsewhere', () => {
  const dips = (seed: number): number[] => ratesOf(seed, 0, 600).flatMap((mbps, at) => (mbps < 4 ? [at] : []));
  const first = new Set(dips(1));
  expect(officeTrace(1)).toEqual(officeTrace(1));
  expect(dips(2).filter((at) => first.has(at)).length / first.size).toBeLessThan(0.3);
});

test.each([
  ['office', 1, 1],
  ['office', 2, 1],
  ['Office,scale=0.5', 3, 0.5],
])('the link %s, restarted with seed %d, carries that seed’s trace', (link, seed, scale) => {
  const { goodputMbps } = measureAckCost({ ...parseLinkSpec(link), seed }, { kind: 'none' }, 10_000);
  expect(goodputMbps / (scale * mean(ratesOf(seed, 0, 10)))).toBeCloseTo(1, 1);
});
