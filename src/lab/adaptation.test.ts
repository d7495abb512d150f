import { describe, expect, test } from 'vitest';
import { measureAckCost } from './ackemu.ts';
import { shareLink } from './testing/shared-link.ts';
import { virtualProjection } from './testing/virtual-projection.ts';
import { virtualPerf } from './virtual/perf.ts';
import type { EncoderModel } from './virtual/projection.ts';
import { parseLinkSpec } from './wifi/link-spec.ts';

describe('motion', () => {
  test('rides out a fade to a fifth of the rate with no freeze or keyframe, and is back within 2 s', () => {
    const { summary, frames, latencies, mbps } = virtualProjection('g,loss=0.2%,fade=5:1:0.2', 16e6, 30_000);
    expect(summary).toMatchObject({ freezes: 0, frames: { damaged: 0 } });
    expect(summary.rebufferRatio).toBeLessThanOrEqual(0.02);
    expect(summary.latencyMs.p99).toBeLessThanOrEqual(200);
    expect(summary.frames.played).toBeGreaterThan(0.9 * 1800);
    expect(summary.videoMbps).toBeGreaterThan(10);
    expect(frames.filter(({ key }) => key)).toHaveLength(1);
    expect(mbps(4100, 5000)).toBeLessThan(8);
    expect(mbps(6000, 7000)).toBeGreaterThan(15);
    expect(latencies.find(({ at }) => at > 7000)?.ms).toBeLessThan(50);
  });

  test('sends two more frames of full size into a sudden dip, at most', () => {
    const { between, mbps } = virtualProjection('n,rate=20,fade=4:0.5:0.05', 8e6, 4000, { fps: 30 });
    const usual = (mbps(3000, 3500) * 125_000) / 30;
    expect(between(3510, 4000).filter(({ bytes }) => bytes > usual / 2).length).toBeLessThanOrEqual(2);
  });

  test.each(['g', 'g,fade=5:0.12:0', 'g,delay=40'])('on %s keeps to its ceiling, and uses it', (link) => {
    const share = virtualProjection(link, 16e6, 20_000).mbps(1000, 20_000) / 16;
    expect(share).toBeGreaterThan(0.95);
    expect(share).toBeLessThanOrEqual(1.01);
  });

  test.each([
    ['b', 5.7],
    ['g,hops=2', 14.4],
    ['g,rate=12,loss=1%,delay=10', 9.3],
  ])('on %s settles within 5 s, well under %d Mbit/s but over half of it, and stays there', (link, capacity) => {
    const { mbps, events } = virtualProjection(link, 16e6, 30_000);
    for (let from = 5000; from < 30_000; from += 5000) {
      expect(mbps(from, from + 5000) / capacity).toBeGreaterThan(0.5);
      expect(mbps(from, from + 5000) / capacity).toBeLessThan(0.9);
    }
    expect(events.filter(({ event, atSeconds }) => event === 'freeze' && atSeconds > 3)).toEqual([]);
  });

  test('gives up size before frames on a very slow link, and has it all back soon after the link clears', () => {
    const { between, mbps } = virtualProjection('n,rate=20,fade=16:8:0.025', 8e6, 24_000);
    expect(between(14_000, 16_000).length).toBeGreaterThan(0.9 * 120);
    expect(between(14_000, 16_000).at(-1)!.scale).toBeLessThan(1);
    expect(between(19_000, 20_000)[0]!.scale).toBe(1);
    expect(mbps(19_000, 20_000)).toBeGreaterThan(7);
  });

  test('skips frames for an encoder that cannot follow its budgets, and so stays as prompt', () => {
    const { summary } = virtualProjection('b', 16e6, 10_000, { encoder: () => 20_000 });
    expect(summary.frames.skipped).toBeGreaterThan(200);
    expect(summary.latencyMs.p50).toBeLessThan(120);
  });

  test('freezes for under 3% of the time on a crowded channel, and lags by under half a second', () => {
    const runs = [1, 2, 3, 4].map((seed) => virtualProjection(`crowded,seed=${seed}`, 8e6, 30_000));
    const frozen = runs
      .flatMap(({ events }) => events)
      .reduce((sum, { event, ms }) => sum + (event === 'freeze' ? ms : 0), 0);
    expect(frozen / 120_000).toBeLessThan(0.03);
    for (const { summary } of runs) expect(summary.latencyMs.p50).toBeLessThan(500);
  });
});

describe('text', () => {
  /** A page each three seconds: 130 KB to be readable, and 350 KB to be perfect. */
  function pages(): EncoderModel {
    let page = -1;
    let sent = 0;
    return ({ index }, { maxBytes }) => {
      if (Math.floor(index / 90) !== page) sent = 0;
      page = Math.floor(index / 90);
      const bytes = Math.max(130_000 - sent, Math.min(maxBytes, 350_000 - sent), 100);
      sent += bytes;
      return bytes;
    };
  }
  const project = (link: string, ceiling: number) =>
    virtualProjection(link, ceiling, 12_000, { fps: 30, content: 'text', encoder: pages() });

  test('is perfect within a tenth of a second on a fast link, and keeps under its ceiling on average', () => {
    const { between, mbps } = project('n', 8e6);
    expect(between(6000, 6100).reduce((sum, { bytes }) => sum + bytes, 0)).toBeGreaterThanOrEqual(350_000);
    expect(mbps(0, 12_000)).toBeLessThan(8);
  });

  test('gives up frames on a slow link, and never its size, nor a page that is on its way', () => {
    const { frames, summary } = project('b,rate=1', 8e6);
    expect(summary.frames.skipped).toBeGreaterThan(100);
    expect(summary.frames.played).toBeGreaterThan(40);
    expect(new Set(frames.map(({ scale }) => scale))).toEqual(new Set([1]));
    expect(frames.filter(({ key }) => key)).toHaveLength(1);
  });

  test('gives up frames to a low ceiling too', () => {
    expect(project('n', 500_000).mbps(3000, 12_000)).toBeLessThanOrEqual(0.53);
  });

  test('is not held back by the buffer because its pages are late', () => {
    const { latencies } = project('b', 8e6);
    expect(latencies.find(({ at }) => at > 11_800)!.ms).toBeLessThan(60);
  });
});

test.each([
  ['b', 0.91],
  ['g', 0.95],
  ['n', 0.94],
  ['ac', 0.94],
])('a bulk flow on 802.11%s gets %d of raw UDP, with at most 60 feedback packets a second', (link, share) => {
  const spec = parseLinkSpec(link);
  const { goodputMbps, feedbackPerSecond } = virtualPerf([spec], {}, 6000);
  expect(goodputMbps / measureAckCost(spec, { kind: 'none' }, 6000).goodputMbps).toBeGreaterThanOrEqual(share);
  expect(feedbackPerSecond).toBeLessThanOrEqual(60);
});

test.each([
  ['g', 0],
  ['g', 1000],
  ['g,delay=10', 500],
])('two flows on %s, the second starting at %d ms, come to share it within 60 to 40', (link, start) => {
  const [first, second] = shareLink(link, [0, start], 12).map((seconds) =>
    seconds.slice(6).reduce((sum, bytes) => sum + bytes),
  );
  expect(Math.abs(first! / (first! + second!) - 0.5)).toBeLessThan(0.1);
});

test.each([
  ['g', 30],
  ['g', 100],
  ['g', 200],
  ['b', 10],
  ['b', 30],
])('on %s, a flow that starts %d ms behind another’s queue has its share from the second second', (link, start) => {
  const [first, second] = shareLink(link, [0, start], 6).map((seconds) =>
    seconds.slice(1).reduce((sum, bytes) => sum + bytes),
  );
  expect(Math.abs(first! / (first! + second!) - 0.5)).toBeLessThan(0.1);
});
