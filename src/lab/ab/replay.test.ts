import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { buildConfig, joinNals, splitNals } from '../../media/h264.ts';
import { signatureOf } from '../../protocol/shown-frames.ts';
import { lumaPsnr, screenTimes, weighScores } from './psnr.ts';
import { playedFrames, replay } from './replay.ts';

const config = buildConfig([], []);
const slices = [1, 2].map((first) => Buffer.concat([Buffer.of(0x41, first), Buffer.alloc(494, 7)]));
/** 10 s at 25 fps, with a keyframe each second and 1000 bytes a frame. */
const sent = Array.from({ length: 250 }, (_, index) => ({
  ...{ index, dts: 40 * index, pts: 40 * index, key: index % 25 === 0 },
  ...{ config, data: joinNals(slices, config) },
}));
const onTime = sent.map(({ index, dts }) => ({ index, at: dts + 100 }));
const SPAN = { from: 2000, to: 10_000 };
const judged = (shown, span = SPAN) => replay(playedFrames(sent, shown), span, 25)!;

describe('a replay', () => {
  test('of frames that were all on time is clean', () => {
    expect(judged(onTime)).toMatchObject({
      ...{ seconds: 8, rebufferRatio: 0, frozenRatio: 0, stalls: 0, videoMbps: 0.2 },
      ...{ frames: { played: 200, damaged: 0, skipped: 0 }, latencyMs: { p50: 100 } },
    });
  });

  test('counts a frame that is late by over a frame as a stall, and a long gap as a freeze', () => {
    const lateBy = (ms: number) => judged(onTime.map(({ index, at }) => ({ index, at: at + (index >= 100 ? ms : 0) })));
    expect(lateBy(40)).toMatchObject({ stalls: 0, rebufferRatio: 0 });
    expect(lateBy(120)).toMatchObject({ stalls: 1, freezes: 0, rebufferRatio: 0.01, frozenRatio: 0 });
    expect(lateBy(760)).toMatchObject({ stalls: 1, freezes: 1, rebufferRatio: 0.1, frozenRatio: 0.1 });
  });

  test('does not call a frame skipped that came just after the span', () => {
    const shown = onTime.map(({ index, at }) => ({ index, at: at + (at >= 9980 ? 30 : 0) }));
    expect(judged(shown).frames.skipped).toBe(0);
  });

  test('takes a lower frame rate for no stall', () => {
    expect(judged(onTime.filter(({ index }) => index % 2 === 0))).toMatchObject({ stalls: 0, rebufferRatio: 0 });
  });

  test('counts only the part of a freeze that is in the span', () => {
    expect(judged(onTime.filter(({ at }) => at < 1000 || at >= 2820)).frozenRatio).toBe(0.1025);
    expect(judged(onTime.filter(({ at }) => at <= 8020)).frozenRatio).toBe(0.2475);
  });

  test('counts a screen that stays blank as frozen, but not the first frame’s own delay', () => {
    const cold = { from: 80, to: 8080 };
    expect(judged(onTime, cold).frozenRatio).toBe(0);
    expect(judged(onTime.slice(50), cold)).toMatchObject({ frozenRatio: 0.2525, frames: { played: 150, damaged: 0 } });
    expect(judged([])).toBeUndefined();
  });

  test('carries damage from the warm-up on to the next keyframe', () => {
    const shown = onTime.map((frame) => (frame.index === 30 ? { ...frame, slices: [] } : frame));
    expect(judged(shown)).toMatchObject({ macroblockEvents: 1, frames: { damaged: 3 } });
  });

  test('gives shares from 0 to 1, whatever a receiver says', () => {
    const frame = fc.record({ index: fc.nat(300), at: fc.integer({ min: -1000, max: 20_000 }) });
    fc.assert(
      fc.property(fc.array(frame), (shown) => {
        const { frozenRatio = 0, rebufferRatio = 0 } = judged(shown) ?? {};
        expect(0 <= frozenRatio && frozenRatio <= rebufferRatio && rebufferRatio <= 1).toBe(true);
      }),
    );
  });
});

test('a damaged frame is rebuilt from the slices that came', () => {
  const [frame] = playedFrames(sent, [{ index: 3, at: 0, slices: [signatureOf(slices[1]!), 12345] }]);
  expect([frame!.incomplete, splitNals(frame!.data, config)]).toEqual([true, [slices[1]]]);
});

describe('PSNR', () => {
  const size = { width: 4, height: 4 };
  const flat = (luma: number) => new Uint8Array(24).fill(luma);

  test('is of luma below the code, on video’s range, and at most 50 dB', () => {
    expect(lumaPsnr(flat(16), flat(235), size, 0)).toBe(0);
    expect(lumaPsnr(flat(100), flat(110), size, 0)).toBeCloseTo(26.81, 2);
    expect(lumaPsnr(flat(100), flat(100).fill(0, 0, 8).fill(0, 16), size, 2)).toBe(50);
  });

  test('counts each frame for as long as it stood in the span', () => {
    const shown = [-50, -10, 20, 90, 100].map((at, index) => ({ index, at }));
    const times = screenTimes(shown, { from: 0, to: 100 });
    expect([...times]).toEqual([
      [1, 20],
      [2, 70],
      [3, 10],
    ]);
    expect(
      weighScores(
        times,
        new Map([
          [1, 30],
          [2, 40],
          [3, 20],
        ]),
      ),
    ).toEqual({ psnr: 36, psnrP10: 20 });
    expect(weighScores(times, new Map([[1, 30]]))).toEqual({ psnr: 30, psnrP10: 30 });
    expect(weighScores(times, new Map())).toEqual({ psnr: null, psnrP10: null });
  });
});
