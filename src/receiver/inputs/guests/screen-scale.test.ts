import { expect, test } from 'vitest';
import { ScreenScale } from './screen-scale.ts';

/** Each phase lasts 10 s. A frame has `bytes` at full scale. Gives the scales that each went through. */
function scalesIn(...phases: { mbps: number; fps: number; bytes: number }[]): number[][] {
  const scale = new ScreenScale();
  const total = { at: 0, frames: 0, bytes: 0 };
  return phases.map(({ mbps, fps, bytes }) => {
    const seen: number[] = [];
    for (let step = 1; step <= 50; step++) {
      const frames = Math.floor((step * fps) / 5) - Math.floor(((step - 1) * fps) / 5);
      total.at += 200;
      total.frames += frames;
      total.bytes += (frames * bytes) / scale.value ** 2;
      scale.add({ ...total, linkRate: 1e6 * mbps });
      if (seen.at(-1) !== scale.value) seen.push(scale.value);
    }
    return seen;
  });
}

const BUSY = { fps: 15, bytes: 25_000 };

test('a busy screen is made smaller while the link is slow, and no longer', () => {
  expect(scalesIn({ mbps: 8, ...BUSY }, { mbps: 1.2, ...BUSY }, { mbps: 8, ...BUSY })).toEqual([[1], [2], [2, 1]]);
});

test('slides stay sharp on a slow link', () => {
  expect(scalesIn({ mbps: 0.5, fps: 1, bytes: 60_000 })).toEqual([[1]]);
});

test('a screen that comes to rest is sharp again, though the link is still slow', () => {
  expect(scalesIn({ mbps: 1.2, ...BUSY }, { mbps: 1.2, fps: 1, bytes: 200 })).toEqual([
    [1, 2],
    [2, 1],
  ]);
});
