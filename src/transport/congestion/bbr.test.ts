import { describe, expect, test } from 'vitest';
import { Pair, type PairOptions } from '../testing/pair.ts';

/** Of a 1200-byte packet, this much is stream data. */
const EFFICIENCY = 1166 / 1200;
const bulk = (options: PairOptions) => new Pair(options).saturate();

describe('a bulk flow', () => {
  test.each([
    { mbps: 2, delay: 1 },
    { mbps: 30, delay: 0.3 },
    { mbps: 100, delay: 10 },
    { mbps: 20, delay: 100 },
  ])('fills $mbps Mbit/s at $delay ms each way, and keeps the queue short', (forward) => {
    const pair = bulk({ forward }).run(5000);
    const rtts: number[] = [];
    pair.every(50, () => rtts.push(pair.sender.stats().rttMs)).run(3000);
    expect(pair.goodput(5000) / EFFICIENCY).toBeGreaterThan(0.96 * forward.mbps);
    expect(pair.sender.stats().bandwidthMbps / forward.mbps).toBeCloseTo(1, 1);
    expect(Math.max(...rtts)).toBeLessThan(2.4 * forward.delay + 30);
  });

  test('never pauses to measure the RTT, and RTTmin does not creep up', () => {
    const pair = bulk({ forward: { mbps: 10, delay: 5 } }).run(45_000);
    for (let at = 1000; at < 45_000; at += 200) expect(pair.goodput(at, at + 200)).toBeGreaterThan(8.5);
    expect(pair.sender.stats().rttMinMs).toBeLessThan(11.5);
  });

  test('finds five times the rate within a second', () => {
    const pair = bulk({ forward: { mbps: (now) => (now < 2000 ? 10 : 50) } }).run(3500);
    expect(pair.goodput(3000)).toBeGreaterThan(46);
  });

  test('sees a fade well before its maximum filter would forget the old rate', () => {
    const pair = bulk({ forward: { mbps: (now) => (now < 2000 ? 50 : 10) } }).run(2200);
    expect(pair.sender.stats().bandwidthMbps).toBeLessThan(15);
  });

  test.each(['silences', 'outages'])('does not take 150 ms of %s for congestion', (kind) => {
    const spell = { [kind]: [[2000, 2150]] };
    const pair = bulk({ forward: { mbps: 50, ...spell }, back: spell }).run(2000);
    const estimates: number[] = [];
    pair.every(10, () => estimates.push(pair.sender.stats().bandwidthMbps)).run(500);
    expect(Math.min(...estimates)).toBeGreaterThan(45);
    expect(pair.goodput(2250)).toBeGreaterThan(45);
  });

  test('keeps its rate under 30% random loss', () => {
    const pair = bulk({ forward: { mbps: 20, delay: 5, loss: 0.3 } }).run(10_000);
    expect(pair.goodput(7000)).toBeGreaterThan(0.45 * 20);
  });

  test('is not fooled by packets that arrive in aggregates', () => {
    const pair = bulk({ forward: { mbps: 100, aggregate: 5 } }).run(3000);
    expect(pair.sender.stats().bandwidthMbps).toBeLessThan(115);
    expect(pair.goodput(1000)).toBeGreaterThan(93);
  });
});

describe('video that does not fill the link', () => {
  test('measures the link from packet trains, and follows it down', () => {
    const pair = new Pair({ forward: { mbps: (now) => (now < 3000 ? 100 : 20) } }).stream(8).run(3000);
    expect(pair.sender.stats().bandwidthMbps / 100).toBeCloseTo(1, 0.7);
    expect(pair.run(1000).sender.stats().bandwidthMbps / 20).toBeCloseTo(1, 0.7);
  });

  test('does not read a train that lands as one aggregate as a faster link', () => {
    const pair = new Pair({ forward: { mbps: 100, aggregate: 4 } }).stream(12).run(3000);
    expect(pair.sender.stats().bandwidthMbps).toBeGreaterThan(30);
    expect(pair.sender.stats().bandwidthMbps).toBeLessThan(125);
  });

  test('keeps its estimate through a still picture', () => {
    const pair = new Pair({ forward: { mbps: 60 } });
    pair.transfer(Buffer.alloc(3_000_000));
    expect(pair.stream(0.05).run(20_000).sender.stats().bandwidthMbps).toBeGreaterThan(55);
  });
});
