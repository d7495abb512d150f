import { expect, test } from 'vitest';
import { joinNals } from '../media/h264.ts';
import { ClockSync } from '../protocol/clock-sync.ts';
import { LiveMeter } from './live-stats.ts';
import type { LiveStats } from './outputs/page-protocol.ts';
import { Player } from './playout/player.ts';

const INTERVAL = 50;
const config = Buffer.of(1, 66, 0, 31, 0xff);
const data = joinNals([Buffer.of(1, 1)], config);
const STREAM = { rttMs: 1, packetsRepaired: 0, tacksSent: 0, iacksSent: 0, feedbackPackets: 0 };

/** Each second's figures, of a projection in which nothing arrives during the outages. Times are in ms. */
function meter(seconds: number, outages: [from: number, to: number][]): LiveStats[] {
  const clock = new ClockSync();
  clock.add(0, 0, 0);
  const source = { fps: 1000 / INTERVAL, live: true };
  const player = new Player({ source, buffer: 100, clock, onFrame() {}, onEvent() {} });
  const live = new LiveMeter({ stats: () => STREAM }, player, 0);
  const taken: LiveStats[] = [];
  let index = 0;
  for (let now = 0; now <= 1000 * seconds; now += INTERVAL) {
    const out = outages.some(([from, to]) => now >= from && now < to);
    for (; !out && index * INTERVAL <= now; index++) {
      const dts = index * INTERVAL;
      const frame = { index, sequence: index, dts, pts: dts, key: true, config, data, incomplete: false };
      player.receive({ type: 'frame', frame }, now);
    }
    player.play(now);
    if (now > 0 && now % 1000 === 0) taken.push(live.take(now));
  }
  return taken;
}

test('stalled time stands still through an hour of clean play after a stall', () => {
  const after = meter(3600, [[2000, 3500]]).slice(5);
  expect([...new Set(after.map(({ stalledSeconds }) => stalledSeconds))]).toEqual([1.45]);
});

test('stalled time grows while a stall lasts, and played frames do not', () => {
  const [first, second] = meter(5, [[2000, 9000]]).slice(3) as [LiveStats, LiveStats];
  expect(second.stalledSeconds - first.stalledSeconds).toBeCloseTo(1);
  expect(first.playedFrames).toBe(40);
  expect(second.playedFrames).toBe(40);
});

test('a stall after an hour is timed as exactly as one at the start', () => {
  expect(meter(3600, [[3_592_000, 3_593_500]]).at(-1)?.stalledSeconds).toBe(1.45);
});
