import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { BitrateControl } from '../sender/bitrate-control.ts';
import { ladderFor, ShapeControl } from '../sender/shape-control.ts';
import { measureAckCost } from './ackemu.ts';
import { shareLink } from './testing/shared-link.ts';
import { virtualProjection } from './testing/virtual-projection.ts';
import { virtualPerf } from './virtual/perf.ts';
import { parseLinkSpec } from './wifi/link-spec.ts';

describe('an adaptive projection', () => {
  test('rides out a fade to a fifth of the rate with no freeze, and is back within 2 s', () => {
    const { summary, changes, latencies } = virtualProjection('g,loss=0.2%,fade=5:1:0.2', 16e6, 30_000);
    expect(summary).toMatchObject({ freezes: 0, frames: { damaged: 0 } });
    expect(summary.rebufferRatio).toBeLessThanOrEqual(0.02);
    expect(summary.latencyMs.p99).toBeLessThanOrEqual(200);
    expect(summary.frames.played).toBeGreaterThan(0.9 * 1800);
    expect(summary.videoMbps).toBeGreaterThan(10);
    expect(changes[1]).toMatchObject({ at: expect.toSatisfy((at) => at > 4000 && at < 4200), bitrate: 5_333_333 });
    expect(changes.findLast(({ at }) => at < 7000)?.bitrate).toBe(16e6);
    expect(latencies.find(({ at }) => at > 7000)?.ms).toBeLessThan(50);
  });

  test.each([
    ['g', 16],
    ['g,fade=5:0.12:0', 16],
  ])('on %s never changes its rate', (link, mbps) => {
    expect(virtualProjection(link, 16e6, 20_000).changes.map(({ bitrate }) => bitrate)).toEqual([mbps * 1e6]);
  });

  test.each([
    ['b', 5.7],
    ['g,hops=2', 14.4],
    ['g,rate=12,loss=1%,delay=10', 9.3],
  ])('on %s settles within 5 s, well under %d Mbit/s but over half of it, and stays there', (link, capacity) => {
    const { changes, events } = virtualProjection(link, 16e6, 30_000);
    const last = changes.at(-1)!;
    expect([last.at < 5000, last.bitrate / 1e6 / capacity]).toEqual([
      true,
      expect.toSatisfy((share) => share > 0.5 && share < 0.9),
    ]);
    expect(events.filter(({ event, atSeconds }) => event === 'freeze' && atSeconds > 3)).toEqual([]);
  });

  test('gives up frame rate before size on a very slow link, and climbs back when it clears', () => {
    const { changes } = virtualProjection('b,rate=2,fade=30:8:0.4', 4e6, 50_000);
    const inFade = changes.findLast(({ at }) => at < 30_000)!;
    expect([inFade.every > 1, inFade.scale]).toEqual([true, 1]);
    expect(changes.at(-1)!.bitrate).toBeGreaterThan(1.8 * inFade.bitrate);
  });
});

describe('bitrate control', () => {
  function drive(
    control: BitrateControl,
    from: number,
    to: number,
    capacity: (bitrate: number) => number,
    bytes = (bitrate: number) => bitrate / 480,
  ) {
    const changes: number[] = [];
    for (let now = from; now < to; now += 1000 / 60) {
      const before = control.bitrate;
      control.onFrame(bytes(before), now);
      control.update({ capacity: capacity(before), backlog: capacity(before) < before ? 100 : 0, silent: false }, now);
      if (control.bitrate !== before) changes.push(now);
    }
    return changes;
  }

  test('waits longer each time that a rise fails, rather than flap', () => {
    // The link looks fast until it is used.
    const changes = drive(new BitrateControl(9e6), 0, 60_000, (bitrate) => (bitrate > 4e6 ? 4e6 : 30e6));
    expect(changes.filter((at) => at > 30_000).length).toBeLessThanOrEqual(6);
  });

  test('believes a measurement at once, however many blind rises have failed', () => {
    const control = new BitrateControl(4e6);
    const changes = drive(control, 0, 40_000, () => 1e6);
    expect(changes.filter((at) => at > 15_000).length).toBeLessThanOrEqual(6);
    expect(drive(control, 40_000, 45_000, () => 20e6)[0]).toBeLessThan(41_000);
  });

  test('leaves a still picture alone, however fast the link has become', () => {
    const control = new BitrateControl(9e6);
    drive(
      control,
      0,
      200,
      () => 4e6,
      () => 50,
    );
    expect([
      drive(
        control,
        200,
        9000,
        () => 30e6,
        () => 50,
      ),
      control.bitrate,
    ]).toEqual([[], 3e6]);
  });

  test('stays between its floor and its ceiling whatever it reads', () => {
    const reading = fc.record({ backlog: fc.nat(500), capacity: fc.nat(1e8), silent: fc.boolean() });
    fc.assert(
      fc.property(
        fc.integer({ min: 50_000, max: 5e7 }),
        fc.array(reading, { maxLength: 200, size: 'max' }),
        (ceiling, readings) => {
          const control = new BitrateControl(ceiling);
          return readings.every((each, step) => {
            control.onFrame(1e6, 100 * step);
            control.update(each, 100 * step);
            return (
              control.bitrate <= ceiling &&
              control.fallback <= control.bitrate &&
              control.fallback >= Math.min(ceiling, 150_000)
            );
          });
        },
      ),
    );
  });
});

describe('shape control', () => {
  test('lowers the frame rate to 15 before it lowers the size', () => {
    expect(ladderFor(60).map(({ every, scale }) => `${60 / every}@${scale}`)).toEqual([
      '60@1',
      '30@1',
      '15@1',
      '15@0.75',
      '15@0.5',
      '15@0.35',
    ]);
    expect(ladderFor(23.976).map(({ every }) => every)).toEqual([1, 1, 1, 1]);
  });

  test('gives way after two strained seconds, not one, and tries again less and less often', () => {
    const control = new ShapeControl({ width: 1280, height: 720, fps: 60 });
    const every = () => control.shapeFor(8e6, 8e6).every;
    for (const [second, strained] of [true, false, true, false].entries()) control.onSecond(strained, 1000 * second);
    expect(every()).toBe(1);
    const retries: number[] = [];
    for (let second = 4; second < 200; second++) {
      const before = every();
      control.onSecond(before === 1, 1000 * second);
      if (every() < before) retries.push(second);
    }
    expect(retries).toEqual([25, 68, 151]);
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
