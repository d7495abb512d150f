import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import type { EncodedFrame } from '../../media/frame.ts';
import { NalType, nalType, parameterSets, splitNals } from '../../media/h264.ts';
import { annexB } from '../../media/testing/annex-b.ts';
import { seededBytes } from '../../transport/testing/random.ts';
import { CONTENTS, type Content } from '../frame-source.ts';
import { CommandEncoder } from './command-encoder.ts';
import { RateSteps } from './rate-steps.ts';

test('the ffmpeg command gives each frame without waiting for the next, and a bounded keyframe on request', async () => {
  const out: EncodedFrame[] = [];
  const settings = { width: 320, height: 240, fps: 30, bitrate: 1_000_000, rateControl: 'fixed' } as const;
  const onError = vi.fn();
  const encoder = new CommandEncoder(
    { ...settings, codec: 'x264', effort: 'high', content: 'motion' },
    { onFrame: (frame) => out.push(frame), onError },
    10,
  );
  await encoder.ready;
  for (let index = 0; index < 30; index++) {
    if (index === 20) encoder.requestKeyframe();
    const pixels = seededBytes(1.5 * 320 * 240, index).map((value) => 100 + (value >> 3)) as Buffer;
    const target = { bitrate: settings.bitrate, maxBytes: 4000, content: 'motion', scale: 1 } as const;
    encoder.encode({ index, time: index * 33, pixels, release() {} }, target, 'high');
    if (index < 10) await vi.waitUntil(() => out.length === index + 1, { timeout: 20_000, interval: 5 });
  }
  await encoder.finish();

  expect(onError).not.toHaveBeenCalled();
  expect(out.map(({ index }) => index)).toEqual([...Array(30).keys()]);
  const idr = out.filter(({ data, config }) => splitNals(data, config).some((nal) => nalType(nal) === NalType.idr));
  expect(idr.map(({ index }) => index)).toEqual([0, 20]);
  expect(out.filter(({ key }) => key)).toEqual(idr);
  expect(out[20]?.config).toEqual(out[0]?.config);
  expect(Math.max(...out.map(({ data }) => data.length))).toBeLessThanOrEqual(1_000_000 / 8 / 10);
});

function widthOf({ data, config }: EncodedFrame) {
  const input = annexB([...parameterSets(config), ...splitNals(data, config)]);
  const query = '-v error -f h264 -show_entries stream=width -of csv=p=0 -'.split(' ');
  return Number(execFileSync('ffprobe', query, { input }));
}

test.for([
  ['motion', 320],
  ['text', 640],
] as const)('on a rate too thin for its size, the ffmpeg command makes %s %i wide', async ([content, width]) => {
  const out: EncodedFrame[] = [];
  const settings = { width: 640, height: 720, fps: 30, bitrate: 450_000, rateControl: 'ceiling' } as const;
  const encoder = new CommandEncoder(
    { ...settings, codec: 'x264', effort: 'low', content },
    { onFrame: (frame) => out.push(frame), onError: expect.unreachable },
    10,
  );
  await encoder.ready;
  const keyframes = () => out.filter(({ key }) => key);
  for (let index = 0; keyframes().length < 2; index++) {
    const pixels = seededBytes(1.5 * 640 * 720, index % 2) as Buffer;
    const target = { bitrate: 20_000, maxBytes: 200, content, scale: 1 };
    encoder.encode({ index, time: index * 33, pixels, release() {} }, target, 'low');
    await vi.waitUntil(() => out.length === index + 1, { timeout: 20_000, interval: 5 });
  }
  await encoder.finish();
  expect(keyframes().map(widthOf)).toEqual([640, width]);
});

describe('its steps of rate', () => {
  function drive(
    steps: RateSteps,
    seconds: number,
    wanted: (now: number) => number,
    fills = 1,
    content: Content = 'motion',
  ) {
    const changes: { at: number; bitrate: number }[] = [];
    for (let now = 0; now < 1000 * seconds; now += 20) {
      const before = steps.bitrate;
      steps.onFrame((fills * before) / 400, now);
      steps.update(wanted(now), content, now);
      if (steps.bitrate !== before) changes.push({ at: now, bitrate: steps.bitrate });
    }
    return changes;
  }

  test('go to the warm spare within three frames of a fade, and back within a second of its end', () => {
    const changes = drive(new RateSteps(9e6), 6, (now) => (now >= 2000 && now < 3000 ? 3e6 : 9e6));
    expect(changes).toEqual([
      { at: 2040, bitrate: 3e6 },
      { at: expect.closeTo(3500, -3), bitrate: 9e6 },
    ]);
  });

  test('take no notice of a rate that only wavers', () => {
    expect(drive(new RateSteps(9e6), 20, (now) => 7.5e6 + 1.5e6 * Math.sin(now / 50))).toEqual([]);
  });

  test('wait longer each time that a rise fails, rather than flap', () => {
    const steps = new RateSteps(9e6);
    // The link looks fast until it is used.
    const changes = drive(steps, 60, () => (steps.bitrate > 4e6 ? 3e6 : 9e6));
    expect(changes.filter(({ at }) => at > 30_000).length).toBeLessThanOrEqual(6);
  });

  test.for(CONTENTS)('leave a still picture alone as %s, whatever the link does', (content) => {
    expect(drive(new RateSteps(9e6), 9, (now) => (now < 4000 ? 1e6 : 9e6), 0.01, content)).toEqual([]);
  });

  test('come back up for motion that leaves a low rate unused, but not for text', () => {
    const after = (content: Content) => {
      const steps = new RateSteps(9e6);
      steps.bitrate = 250_000;
      drive(steps, 5, () => 9e6, 0.3, content);
      return steps.bitrate;
    };
    expect([after('motion'), after('text')]).toEqual([9e6, 250_000]);
  });

  test('stay between the floor and the ceiling', () => {
    const wishes = fc.array(fc.nat(1e8), { maxLength: 200, size: 'max' });
    fc.assert(
      fc.property(fc.integer({ min: 50_000, max: 5e7 }), wishes, (ceiling, wanted) => {
        const steps = new RateSteps(ceiling);
        for (const [step, wish] of wanted.entries()) {
          steps.onFrame(1e6, 100 * step);
          steps.update(wish, 'motion', 100 * step);
          expect(steps.bitrate).toBeLessThanOrEqual(ceiling);
          expect(steps.fallback).toBeLessThanOrEqual(steps.bitrate);
          expect(steps.fallback).toBeGreaterThanOrEqual(Math.min(ceiling, 150_000));
        }
      }),
    );
  });
});
