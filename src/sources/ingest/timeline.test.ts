import fc from 'fast-check';
import { expect, test } from 'vitest';
import { FrameRate } from './frame-rate.ts';
import type { TrackKind } from './packet.ts';
import { PublisherClock } from './publisher-clock.ts';
import { SoundGaps } from './sound-gaps.ts';
import { Timeline } from './timeline.ts';

/** `truth` is when it was made, and `at` when it arrives. */
interface Sent {
  kind: TrackKind;
  truth: number;
  dts: number;
  at: number;
}

function track(kind: TrackKind, step: number, from = 0, to = 12_000, lag = 0): Sent[] {
  return Array.from({ length: Math.ceil((to - from) / step) }, (_, index) => {
    const truth = from + index * step;
    return { kind, truth, dts: 70_000 + truth, at: truth + lag };
  });
}
const jump = (packets: Sent[], from: number, by: number) =>
  packets.map((packet) => (packet.truth < from ? packet : { ...packet, dts: packet.dts + by }));
const without = (packets: Sent[], from: number, to: number) =>
  packets.filter(({ truth }) => truth < from || truth >= to);

function place(packets: Sent[]): Sent[] {
  const timeline = new Timeline<Sent>();
  const arriving = packets.toSorted((a, b) => a.at - b.at);
  return [...arriving.flatMap((packet) => timeline.push(packet, packet.at)), ...timeline.flush(arriving.at(-1)!.at)];
}

/** How far apart the packets' errors are. At 0, the timeline is the true one. */
function spread(placed: Sent[]): number {
  const errors = placed.map(({ dts, truth }) => dts - truth);
  return Math.max(...errors) - Math.min(...errors);
}

const [video, audio] = [track('video', 40), track('audio', 21)];

test.each([
  ['sound that starts late', [...video, ...without(audio, 0, 11_000)]],
  ['a picture that starts late', [...without(video, 0, 11_000), ...audio]],
  ['a picture that arrives seconds behind its sound', [...track('video', 40, 0, 12_000, 4000), ...audio]],
  ['sound that stops for a while', [...video, ...without(audio, 2000, 9000)]],
  ['a picture that rests, with no sound', without(video, 2000, 9000)],
  [
    'a network that stalls',
    [...video, ...audio].map((each) => ({ ...each, at: Math.max(each.at, each.at > 2000 ? 6000 : 0) })),
  ],
  ['a publisher that sends everything at once', without(video, 3000, 6000).map((each) => ({ ...each, at: 0 }))],
  [
    'a publisher that sends each frame and then waits for its time',
    without(without(video, 2000, 8000), 8040, 11_000).map((each, index, all) => ({
      ...each,
      at: all[index - 1]?.at ?? 0,
    })),
  ],
])('timestamps are kept as they are with %s', (_, packets) => {
  const placed = place(packets);
  expect(placed).toHaveLength(packets.length);
  expect(spread(placed)).toBe(0);
});

test('picture and sound stay in step through any break, whichever meets it first, and even in a gap of the sound', () => {
  const by = fc.oneof(fc.integer({ min: 1500, max: 2 ** 31 }), fc.integer({ min: -70_000, max: -400 }));
  const sound = fc.record({
    lag: fc.integer({ min: -300, max: 300 }),
    step: fc.constantFrom(21, 128),
    gap: fc.boolean(),
  });
  fc.assert(
    fc.property(fc.integer({ min: 4000, max: 6000 }), by, sound, (from, amount, { lag, step, gap }) => {
      const heard = without(track('audio', step, 0, 12_000, lag), 3000, gap ? 8000 : 0);
      const sent = jump([...video, ...heard], from, amount);
      const placed = place(sent);
      expect(placed).toHaveLength(sent.length);
      expect(spread(placed.filter(({ truth }) => truth > from + 1000))).toBe(0);
      expect(spread(placed.filter(({ truth }) => truth < from || truth > from + 1000))).toBeLessThan(150);
    }),
    { numRuns: 200 },
  );
});

test.each([
  ['only the picture jumps', [...jump(video, 4000, 60_000), ...audio]],
  ['only the sound starts again', [...video, ...jump(audio, 4000, -74_000)]],
  ['the two count from different origins', [...video, ...jump(audio, 0, 1e9)]],
  ['one frame has a wild time', [...jump(jump(video, 4000, 1e6), 4040, -1e6), ...audio]],
  ['the publisher pauses and starts again from 0', jump(without([...video, ...audio], 4000, 7000), 7000, -77_000)],
])('picture and sound stay within a frame when %s', (_, packets) => {
  expect(spread(place(packets))).toBeLessThanOrEqual(40);
});

test('whatever the timestamps, every packet is placed, in order and at a rising time', () => {
  const packet = fc.record({
    kind: fc.constantFrom<TrackKind>('video', 'audio'),
    dts: fc.oneof(fc.nat(3000), fc.nat(2 ** 31 - 1)),
    at: fc.nat(3000),
    truth: fc.constant(0),
  });
  fc.assert(
    fc.property(fc.array(packet, { minLength: 1, size: 'medium' }), (packets) => {
      const placed = place(packets);
      expect(placed).toHaveLength(packets.length);
      for (const kind of ['video', 'audio']) {
        const times = placed.filter((each) => each.kind === kind).map(({ dts }) => dts);
        expect(times).toEqual([...new Set(times)].sort((a, b) => a - b));
      }
    }),
  );
});

test('frames that were held up at the start add no delay, and those that are sent ahead are not skipped', () => {
  const shiftAfterBurst = (beganAt: number) => {
    const clock = new PublisherClock();
    for (let time = 0; time <= 2000; time += 40) clock.mapRecorded(time, 5000, beganAt);
    return clock.shift;
  };
  expect(shiftAfterBurst(2900)).toBe(3000);
  expect(shiftAfterBurst(5000)).toBe(5000);
});

test('one late frame after a rest does not move the clock', () => {
  const clock = new PublisherClock();
  for (let time = 0; time <= 4000; time += 40) clock.mapRecorded(time, time, 0);
  expect(clock.mapRecorded(4040, 8000, 0)).toBeCloseTo(4040, 0);
});

test('sound comes back at its own time after gaps of any length, and ffmpeg fills about a second of each', () => {
  fc.assert(
    fc.property(fc.array(fc.integer({ min: 21, max: 3_600_000 }), { maxLength: 6 }), (steps) => {
      const gaps = new SoundGaps();
      let [time, before] = [0, 0];
      for (const step of steps) {
        time += step;
        const shortened = gaps.shorten(time);
        expect(shortened - before).toBeLessThan(1020);
        if (step > 1000) expect(gaps.restore(shortened - 100).filler).toBe(true);
        expect(gaps.restore(shortened)).toEqual({ time, filler: false });
        before = shortened;
      }
    }),
  );
});

function rateAfter(stated: number | undefined, first: number[], later: number[] = []): number {
  const rate = new FrameRate();
  for (const time of first) rate.add(time);
  rate.start(stated);
  for (const time of later) rate.add(time);
  return rate.fps;
}
const times = (fps: number, count: number, from = 0) =>
  Array.from({ length: count }, (_, index) => Math.round(from + (1000 * index) / fps));

test.each([10, 24, 25, 30, 50, 60])('%d fps is found from 300 ms of times in whole ms, and stays', (fps) => {
  const all = times(fps, 500);
  const early = Math.ceil(0.3 * fps);
  expect(rateAfter(undefined, all.slice(0, early), all.slice(early))).toBe(fps);
});

test('a stated rate is believed unless the frames belie it', () => {
  expect(rateAfter(29.97, times(29.97, 9))).toBe(29.97);
  expect(rateAfter(2, [0])).toBe(2);
  expect(rateAfter(8, times(60, 18))).toBe(60);
  expect(rateAfter(90_000, [0])).toBe(30);
});

test('the rate follows a rise, and not a rest', () => {
  expect(rateAfter(25, times(25, 8), times(50, 50, 320))).toBe(50);
  expect(rateAfter(60, times(60, 18), times(1, 50, 320))).toBe(60);
});
