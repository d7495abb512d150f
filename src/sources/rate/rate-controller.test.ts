import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { RateSteps } from '../encode/rate-steps.ts';
import { CONTENTS, type Content } from '../frame-source.ts';
import { FrameBudget } from './frame-budget.ts';
import { RateController } from './rate-controller.ts';
import { ladderFor, ShapeControl } from './shape-control.ts';

const SOURCE = { width: 1280, height: 720, fps: 60, live: true, reencoded: true };
const NO_LOAD = { offered: 0, refused: 0 };

test('whatever it reads, budgets are whole and positive, text keeps its size, and the ceiling holds', () => {
  const step = fc.record({
    reading: fc.record({
      outstanding: fc.oneof(fc.constant(0), fc.nat(1e6)),
      capacity: fc.integer({ min: 1, max: 1e5 }),
      roundTrip: fc.nat(300),
      overdue: fc.oneof(fc.constant(0), fc.nat(2000)),
    }),
    content: fc.constantFrom(...CONTENTS),
    keyframe: fc.boolean(),
    gap: fc.integer({ min: 1, max: 200 }),
  });
  const steps = fc.array(step, { maxLength: 200, size: 'max' });
  fc.assert(
    fc.property(fc.integer({ min: 100_000, max: 5e7 }), steps, (ceiling, script) => {
      const controller = new RateController(SOURCE, ceiling);
      let now = 0;
      let bytes = 0;
      for (const { reading, content, keyframe, gap } of script) {
        now += gap;
        const target = controller.plan({ time: now, content, keyframe, encoding: 0, load: NO_LOAD }, reading, now);
        if (!target) continue;
        expect(target.maxBytes).toSatisfy((budget: number) => Number.isInteger(budget) && budget > 0);
        expect(target.bitrate).toBeLessThanOrEqual(ceiling);
        if (content === 'text') expect(target.scale).toBe(1);
        controller.onFrame(target.maxBytes);
        bytes += target.maxBytes;
      }
      expect(bytes).toBeLessThanOrEqual((ceiling / 8000) * (now + 600));
    }),
  );
});

test('a keyframe and the frames after it go out again once a dead link has answered', () => {
  const controller = new RateController(SOURCE, 8e6);
  const plan = (outstanding: number, now: number) =>
    controller.plan(
      { time: now, content: 'motion', keyframe: true, encoding: 0, load: NO_LOAD },
      { outstanding, capacity: 1000, roundTrip: 22, overdue: outstanding && now },
      now,
    );
  expect(plan(500_000, 5000)).toBeUndefined();
  expect(plan(0, 5020)?.maxBytes).toBeGreaterThan(50_000);
});

describe('shape control', () => {
  const rungs = (fps: number, content: Content) =>
    ladderFor(fps, content).map(({ fpsDivisor, scale }) => `${fps / fpsDivisor}@${scale}`);

  test('short of CPU, text gives up only frames, and motion its size before it goes under 24 a second', () => {
    expect(rungs(60, 'text')).toEqual(['60@1', '30@1', '15@1', '10@1', '5@1', '3@1']);
    expect(rungs(60, 'motion')).toEqual(['60@1', '30@1', '30@0.75', '30@0.5', '30@0.35', '15@0.35']);
    expect(rungs(24, 'motion')).toEqual(['24@1', '24@0.75', '24@0.5', '24@0.35']);
  });

  test('gives way after two overused seconds, not one, and tries again less and less often', () => {
    const control = new ShapeControl(SOURCE, 8e6);
    const fpsDivisor = () => control.shapeFor('motion', 8e6, 0).fpsDivisor;
    for (const [second, overused] of [true, false, true, false].entries())
      control.onSecond(overused, 'motion', 1000 * second);
    expect(fpsDivisor()).toBe(1);
    const retries: number[] = [];
    for (let second = 4; second < 200; second++) {
      const before = fpsDivisor();
      control.onSecond(before === 1, 'motion', 1000 * second);
      if (fpsDivisor() < before) retries.push(second);
    }
    expect(retries).toEqual([10, 23, 46, 89, 172]);
  });

  test('shrinks motion for a link that stays slow, not for a dip, and never for the ceiling itself', () => {
    const scales = (ceiling: number, bitrateAt: (now: number) => number) => {
      const control = new ShapeControl(SOURCE, ceiling);
      return new Set(
        Array.from({ length: 60 }, (_, at) => control.shapeFor('motion', bitrateAt(100 * at), 100 * at).scale),
      );
    };
    expect(scales(8e6, () => 200_000)).toEqual(new Set([1, 0.5]));
    expect(scales(8e6, (now) => (now % 2000 < 1500 ? 200_000 : 4e6))).toEqual(new Set([1]));
    expect(scales(200_000, () => 200_000)).toEqual(new Set([1]));
  });
});

test('an encoder that changes its rate only in steps climbs out of a fade, though its frames are too small to measure by', () => {
  const budget = new FrameBudget(8e6);
  const steps = new RateSteps(8e6);
  const stale = { outstanding: 0, capacity: 60, roundTrip: 10, overdue: 0 };
  const interval = 1000 / 30;
  steps.bitrate = 300_000;
  for (let now = 0; now < 3000; now += interval) {
    budget.onLink(stale, 'motion', now);
    budget.take(
      { time: now, content: 'motion', keyframe: false, encoding: 0, load: { offered: 0, refused: 0 } },
      stale,
      interval,
    );
    steps.update(budget.bitrate, 'motion', now);
    const bytes = (0.8 * steps.bitrate * interval) / 8000;
    steps.onFrame(bytes, now);
    budget.onFrame(bytes);
  }
  expect(steps.bitrate).toBeGreaterThan(1_200_000);
});
