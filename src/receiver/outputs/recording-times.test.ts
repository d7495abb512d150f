import fc from 'fast-check';
import { expect, test } from 'vitest';
import { RecordingTimes } from './recording-times.ts';

const F = 40;
const NOTHING = Buffer.alloc(0);
/** PTS − DTS in frames, for a keyframe and then groups with three B-frames. */
const reordering = (index: number) => (index === 0 ? 2 : [5, 2, 0, 1][(index - 1) % 4]!);

/** A source that plays, pauses and seeks, with the times that its frames are given in the recording. */
function record(bFrames: boolean) {
  const times = new RecordingTimes(F);
  const frames: { dts: number; pts: number; run: number; shownAs: number }[] = [];
  let now = 0;
  let pausedMs = 0;
  let index = 0;
  let run = 0;
  const give = () => {
    const offset = bFrames ? reordering(index) : 0;
    const frame = { index, key: index === 0, dts: now, pts: now + F * offset, config: NOTHING, data: NOTHING };
    const labelled = { ...frame, run, shownAs: index++ + offset };
    frames.push(...(times.place(labelled) as (typeof labelled)[]));
  };
  return {
    frames,
    soundAt: () => times.placeAudio({ time: now, data: NOTHING }).time,
    play(count: number) {
      times.onPlayback({ at: now, status: 'playing', pausedMs });
      for (let left = count; left > 0; left--, now += F) give();
    },
    pause(length: number, given = 0) {
      times.onPlayback({ at: now, status: 'paused', pausedMs });
      for (let each = 0; each < given; each++, now += length / given) give();
      if (given === 0) now += length;
      pausedMs += length;
    },
    seek() {
      index = 0;
      run++;
    },
  };
}

test.each([false, true])('a pause leaves no trace (B-frames: %s)', (bFrames) => {
  const [paused, unbroken] = [record(bFrames), record(bFrames)];
  paused.play(7);
  paused.pause(60_000);
  paused.play(10);
  unbroken.play(17);
  expect(paused.frames).toEqual(unbroken.frames);
  expect(paused.soundAt()).toBe(17 * F);
});

test('frames given in a pause take a millisecond each, and the sound waits for them', () => {
  const recording = record(false);
  recording.play(2);
  recording.pause(9000, 3);
  expect(recording.soundAt()).toBe(83);
  recording.play(1);
  expect(recording.frames.map(({ pts }) => pts)).toEqual([0, 40, 80, 81, 82, 83]);
  expect(recording.soundAt()).toBe(83 + F);
});

test('of a long pause full of frames, only those since its last keyframe are recorded', () => {
  const recording = record(false);
  recording.play(2);
  for (let second = 0; second < 600; second++) {
    recording.seek();
    recording.pause(1000, 10);
  }
  recording.play(1);
  expect(recording.frames).toHaveLength(13);
  expect(recording.frames.at(-1)?.pts).toBe(90);
});

test('through any seeks and previews, B-frames are shown in their order, each at a time of its own', () => {
  const step = fc.record({ played: fc.nat(12), seeks: fc.boolean(), previews: fc.nat(4) });
  fc.assert(
    fc.property(fc.array(step, { maxLength: 6 }), (steps) => {
      const recording = record(true);
      recording.play(1);
      for (const { played, seeks, previews } of steps) {
        recording.play(played);
        if (seeks) recording.seek();
        recording.pause(1200, previews);
      }
      const shown = recording.frames.toSorted((a, b) => a.run - b.run || a.shownAs - b.shownAs).map(({ pts }) => pts);
      expect(shown.filter((pts, at) => at > 0 && pts < shown[at - 1]! + 1)).toEqual([]);
    }),
  );
});
