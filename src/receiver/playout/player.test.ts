import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { joinNals } from '../../media/h264.ts';
import { ClockSync } from '../../protocol/clock-sync.ts';
import type { CarriedFrame, VideoMessage } from '../../protocol/video-messages.ts';
import type { MetricEvent } from './metrics.ts';
import { Player } from './player.ts';
import { Playout } from './playout.ts';

const F = 20;
const TRANSIT = 5;
const HOUR = 3_600_000;
const config = Buffer.of(1, 66, 0, 31, 0xff);
const slice = Buffer.alloc(2496, 1);

interface Script {
  /** Source frames, at 50 a second from time 0 on the receiver's clock. */
  frames?: number;
  buffer?: number | 'auto';
  live?: boolean;
  /** When a frame arrives; undefined if it never does. */
  arrival?: (time: number) => number | undefined;
  sourceTime?: (index: number) => number;
  edit?: (frame: CarriedFrame) => void;
  /** The projection is cut off then, with no end message. */
  cutAt?: number;
  /** The source is stopped then, rather than ending. */
  stoppedAt?: number;
  drift?: number;
  /** The receiver's process does not run in these spells. */
  pauses?: [number, number][];
}

/** Plays a script on a virtual clock. The sender's clock is an hour ahead of the receiver's. */
function play(script: Script) {
  const {
    frames = 500,
    buffer = 100,
    live = true,
    arrival = (time) => time + TRANSIT,
    sourceTime = (index) => index * F,
    drift = 0,
    pauses = [],
  } = script;
  const senderClock = (time: number) => HOUR + time * (1 + drift);
  const clock = new ClockSync();
  const shown: { index: number; at: number }[] = [];
  const events: MetricEvent[] = [];
  let now = -1000;
  const player = new Player({
    source: { fps: 1000 / F, live },
    buffer,
    clock,
    onEvent: (event) => events.push(event),
    onFrame: ({ index }) => shown.push({ index, at: now }),
  });

  let pingAt = now;
  const awake = (time: number): number => {
    const pause = pauses.find(([from, to]) => time >= from && time < to);
    return pause ? awake(pause[1]) : time;
  };
  const runTo = (until: number) => {
    const time = awake(until);
    for (; pingAt <= time; pingAt += 1000) clock.add(pingAt - 2 * TRANSIT, senderClock(pingAt - TRANSIT), pingAt);
    while (player.wakeAt <= time) player.play((now = awake(Math.max(now, player.wakeAt))));
    now = Math.max(now, time);
  };
  const deliver = (message: VideoMessage, at: number) => {
    runTo(at);
    player.receive(message, now);
  };
  for (let index = 0; index < frames; index++) {
    const at = arrival(sourceTime(index));
    if (at === undefined) continue;
    const dts = senderClock(sourceTime(index));
    const frame = {
      index,
      sequence: index,
      dts,
      pts: dts,
      key: index % 50 === 0,
      config,
      data: joinNals([slice], config),
      incomplete: false,
    };
    script.edit?.(frame);
    deliver({ type: 'frame', frame }, at);
  }
  const { cutAt, stoppedAt } = script;
  if (cutAt === undefined)
    deliver(
      { type: 'end', given: frames, stoppedAt: stoppedAt && senderClock(stoppedAt) },
      stoppedAt ? stoppedAt + TRANSIT : now,
    );
  if (cutAt !== undefined || !player.done) runTo(cutAt ?? now + 60_000);
  const latency = (index: number) => shown.find((frame) => frame.index === index)!.at - sourceTime(index);
  return { summary: player.finish(now), shown, events, latency };
}

/** Frames that the source gives in the spell wait, and arrive together at its end. */
const outages =
  (...spells: [number, number][]) =>
  (time: number) =>
    (spells.find(([from, to]) => time >= from && time < to)?.[1] ?? time) + TRANSIT;

describe('on a clean path', () => {
  test('each frame plays at its source time, plus the least transit, plus the buffer', () => {
    expect(play({}).summary).toEqual({
      seconds: 10,
      frames: { played: 500, damaged: 0, skipped: 0 },
      rebufferRatio: 0,
      stalls: 0,
      freezes: 0,
      macroblockEvents: 0,
      latencyMs: { p50: 105, p99: 105 },
      videoMbps: 1,
    });
  });

  test('`auto` adds nothing for a live source, and 200 ms for a file', () => {
    expect([true, false].map((live) => play({ buffer: 'auto', live }).summary.latencyMs.p50)).toEqual([5, 205]);
  });

  test('filler is not counted as video', () => {
    const data = joinNals([slice, Buffer.alloc(9000, 12)], config);
    expect(play({ edit: (frame) => Object.assign(frame, { data }) }).summary.videoMbps).toBe(1);
  });

  test.each([100e-6, -100e-6])('clocks that drift apart by %d for an hour change nothing', (drift) => {
    const { summary, latency } = play({ frames: 180_000, drift });
    expect(summary.stalls).toBe(0);
    expect(Math.abs(latency(179_999) - 105)).toBeLessThan(5);
    expect(summary.latencyMs.p50! - latency(90_000)).toBeCloseTo(0, -0.3);
  });
});

describe('a scripted outage', () => {
  test('of one second, and one of 200 ms, give the figures worked out on paper', () => {
    // The frame from 3000 is due at 3105, so a stall starts at 3125. It ends at 4005, when the rest arrive: 880 ms.
    // The picture stood from 3085, the frame before, to 4005: a freeze of 920 ms, which covers the stall.
    // The frame from 7000 stalls from 7125 to 7205: 80 ms, in a gap of 120 ms, which is under the 170 of a freeze.
    // Both delays are won back, so the projection lasts 10 s, of which 920 + 80 ms were stalled.
    const { summary, events } = play({ arrival: outages([3000, 4000], [7000, 7200]) });
    expect(events).toEqual([
      { event: 'stall', atSeconds: 3.02, ms: 880 },
      { event: 'freeze', atSeconds: 2.98, ms: 920 },
      { event: 'stall', atSeconds: 7.02, ms: 80 },
    ]);
    expect(summary).toMatchObject({
      seconds: 10,
      stalls: 2,
      freezes: 1,
      rebufferRatio: 0.1,
      frames: { played: 500, skipped: 0 },
    });
  });

  test('is no stall while the frame is at most F past due', () => {
    expect([3120, 3121].map((end) => play({ arrival: outages([3000, end]) }).summary.stalls)).toEqual([0, 1]);
  });

  test('ends only when a buffer’s worth has arrived', () => {
    // From 3000 on, everything takes 300 ms longer. The fifth late frame, from 3080, arrives at 3385.
    const { events } = play({ arrival: (time) => time + TRANSIT + (time >= 3000 ? 300 : 0) });
    expect(events.filter(({ event }) => event === 'stall')).toEqual([{ event: 'stall', atSeconds: 3.02, ms: 260 }]);
  });

  test('is won back at double speed', () => {
    const { shown, latency } = play({ arrival: outages([3000, 4000]) });
    expect(shown[170]!.at - shown[160]!.at).toBeCloseTo(10 * (F / 2));
    expect(latency(245)).toBeCloseTo(105);
  });

  test('over which the sender skipped frames is one freeze, and playout is live again at once', () => {
    const arrival = (time: number) => (time >= 3100 && time < 5000 ? undefined : outages([3000, 5000])(time));
    const { summary, latency } = play({ arrival });
    expect(summary).toMatchObject({ stalls: 1, freezes: 1, frames: { played: 405, skipped: 95, damaged: 0 } });
    expect(latency(255)).toBeCloseTo(105);
  });

  test('that is still open at the end counts', () => {
    const { summary } = play({ frames: 150, cutAt: 5105 });
    expect(summary).toMatchObject({ seconds: 5, stalls: 1, freezes: 1, rebufferRatio: 0.404 });
  });

  test('that lets no picture through scores 1', () => {
    expect(play({ arrival: () => undefined }).summary).toMatchObject({
      seconds: 0,
      rebufferRatio: 1,
      frames: { played: 0, skipped: 500 },
    });
  });
});

test('a source that hangs, and is then stopped, has stalled until the stop', () => {
  expect(play({ frames: 150, stoppedAt: 5100 }).summary).toMatchObject({ seconds: 5, stalls: 1, rebufferRatio: 0.404 });
  expect(play({ frames: 150, stoppedAt: 3010 }).summary).toMatchObject({ seconds: 3, stalls: 0 });
});

test('a still source is neither a stall nor a freeze', () => {
  const { summary } = play({ sourceTime: (index) => index * F + (index >= 100 ? 5000 : 0) });
  expect(summary).toMatchObject({ seconds: 15, stalls: 0, freezes: 0, rebufferRatio: 0 });
});

test('damage runs from a broken or missing frame to the next keyframe', () => {
  const { summary, events } = play({
    arrival: (time) => (time === 239 * F ? undefined : time),
    edit: (frame) => Object.assign(frame, { incomplete: frame.index === 45 || frame.index === 47 }),
  });
  expect(summary).toMatchObject({ macroblockEvents: 2, frames: { played: 499, damaged: 15, skipped: 1 } });
  expect(events.map((event) => 'frames' in event && event.frames)).toEqual([5, 10]);
});

describe('the auto buffer', () => {
  test('grows to cover jitter, so only its first appearance stalls', () => {
    const { summary, latency } = play({
      buffer: 'auto',
      arrival: (time) => Math.max(time, Math.floor(time / 500) * 500 + (time >= 500 ? 60 : 0)),
    });
    expect(summary.stalls).toBe(1);
    expect(latency(490)).toBeLessThanOrEqual(60);
  });

  const gapsOf = ({ shown }: ReturnType<typeof play>) => shown.slice(1).map(({ at }, index) => at - shown[index]!.at);
  const waitsEachSecond = (time: number) =>
    Math.max(time + TRANSIT, Math.floor(time / 1000) * 1000 + (time >= 1000 ? 220 : 0));

  test('covers waits that keep coming back, so that only the first three freeze', () => {
    const { summary, latency } = play({ frames: 750, buffer: 'auto', arrival: waitsEachSecond });
    expect(summary.freezes).toBe(3);
    expect(latency(740)).toBeLessThanOrEqual(300 + TRANSIT);
  });

  test('slows the picture as it runs out, and so rides out a wait that is longer than it', () => {
    const arrival = (time: number) => Math.max(waitsEachSecond(time), time >= 8000 ? 8520 : 0);
    const played = play({ buffer: 'auto', arrival });
    expect(Math.max(...gapsOf(played).slice(200))).toBeLessThanOrEqual(130);
    expect(played.latency(499)).toBeLessThanOrEqual(300 + TRANSIT);
  });

  test('shows the frame that ends a stall at once, with no wait to refill', () => {
    const arrival = (time: number) => Math.max(waitsEachSecond(time), time === 8000 ? 9000 : time > 8000 ? 9100 : 0);
    expect(play({ buffer: 'auto', arrival }).shown[400]!.at).toBe(9000);
  });

  test('is back where it was within 2 s of an outage', () => {
    expect(play({ buffer: 'auto', arrival: outages([3000, 4000]) }).latency(300)).toBeCloseTo(TRANSIT);
  });
});

test('however frames arrive, each is shown once, in order and not early, and the ratio is a share', () => {
  const delays = fc.array(fc.oneof(fc.nat(30), fc.nat(900)), { minLength: 1, maxLength: 120 });
  fc.assert(
    fc.property(delays, fc.constantFrom<number | 'auto'>(0, 50, 400, 'auto'), (delay, buffer) => {
      const { shown, summary } = play({ frames: delay.length, buffer, arrival: (time) => time + delay[time / F]! });
      expect(shown.map(({ index }) => index)).toEqual(delay.map((_, index) => index));
      for (const { index, at } of shown) expect(at).toBeGreaterThanOrEqual(index * F + delay[index]!);
      expect(summary.rebufferRatio >= 0 && summary.rebufferRatio < 1).toBe(true);
      expect(summary.rebufferRatio === 0 || summary.stalls + summary.freezes > 0).toBe(true);
    }),
  );
});

test('a new slide that takes longer to encode than a still frame does not raise the automatic buffer', () => {
  const playout = new Playout({ frameInterval: F, buffer: 'auto' });
  playout.push('still', 0, TRANSIT);
  playout.advance(500, 300);
  playout.push('slide', 400, 400 + TRANSIT + 15);
  expect(playout.buffer).toBe(0);
});

test('stalled time is the union of its intervals, wherever the link or the receiver pauses', () => {
  const spells = fc.array(fc.tuple(fc.integer({ min: 100, max: 8000 }), fc.integer({ min: 1, max: 3000 })), {
    maxLength: 4,
  });
  const buffers = fc.constantFrom<number | 'auto'>(0, 100, 300, 'auto');
  fc.assert(
    fc.property(spells, spells, buffers, (lost, paused, buffer) => {
      const spans = (list): [number, number][] => list.map(([from, length]) => [from, from + length]);
      const delayed = outages(...spans(lost));
      let latest = 0;
      const arrival = (time) => (latest = Math.max(latest, delayed(time)));
      const { summary, events } = play({ buffer, arrival, pauses: spans(paused) });

      const intervals = events
        .map(({ atSeconds, ms }) => [1000 * atSeconds, 1000 * atSeconds + ms])
        .sort((a, b) => a[0] - b[0]);
      let union = 0;
      let covered = 0;
      for (const [from, to] of intervals) {
        union += Math.max(0, to - Math.max(from, covered));
        covered = Math.max(covered, to);
      }
      expect(Math.abs(1000 * summary.rebufferRatio * summary.seconds - union)).toBeLessThan(2 + intervals.length);
    }),
    { numRuns: 300 },
  );
});

test('a receiver that is paused for 3 s counts that once', () => {
  const { summary } = play({ buffer: 300, pauses: [[2000, 5000]] });
  expect(summary.rebufferRatio * summary.seconds).toBeCloseTo(3, 0);
});
