import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { Channel, ChunkReader, chunksOf } from '../protocol/chunks.ts';
import { VideoMessageReader } from '../protocol/video-messages.ts';
import { SendQueue } from './send-queue.ts';

const LIVE = { live: true, mayDrop: true };
const frame = (index: number, key = false, bytes = 20_000) => ({
  index,
  key,
  dts: index,
  pts: index,
  config: Buffer.of(1),
  data: Buffer.alloc(bytes, index),
});

/** The far end: what it makes of the chunks. */
function farEnd() {
  const [chunks, video] = [new ChunkReader(), new VideoMessageReader()];
  const got: (number | string)[] = [];
  const frames: { key: boolean; sequence: number }[] = [];
  const take = (chunk: Buffer | undefined) => {
    for (const { channel, body } of chunk ? chunks.push(chunk) : []) {
      const message =
        channel === Channel.video
          ? video.read(body)!
          : ({ type: channel === Channel.audio ? 'sound' : 'control' } as const);
      got.push(message.type === 'frame' ? message.frame.index : message.type);
      if (message.type === 'frame') frames.push(message.frame);
    }
    return !!chunk;
  };
  const drain = (queue: SendQueue, now: number) => {
    while (take(queue.next(now)));
  };
  return { got, frames, take, drain };
}

test('a control message overtakes a frame that is half sent', () => {
  const [queue, far] = [new SendQueue(LIVE, () => {}), farEnd()];
  queue.pushFrame(frame(0, true), 0);
  far.take(queue.next(0));
  far.take(chunksOf(Channel.control, Buffer.from('{}'))[0]);
  far.drain(queue, 0);
  expect(far.got).toEqual(['control', 0]);
});

test('a backlog makes the source skip, sooner for a live one', () => {
  const congested = (live: boolean) => {
    const queue = new SendQueue({ live, mayDrop: true }, () => {});
    queue.pushFrame(frame(0, true), 0);
    return [10, 100, 200].map((now) => queue.congested(now));
  };
  expect([congested(true), congested(false)]).toEqual([
    [false, true, true],
    [false, false, true],
  ]);
});

test('one large frame is finished however late, since a keyframe in its place would be larger', () => {
  const requestKeyframe = vi.fn();
  const [queue, far] = [new SendQueue(LIVE, requestKeyframe), farEnd()];
  queue.pushFrame(frame(0, true), 0);
  far.drain(queue, 0);
  queue.pushFrame(frame(1, false, 150_000), 10);
  far.take(queue.next(10));
  far.drain(queue, 2000);
  expect(far.got).toEqual([0, 1]);
  expect(requestKeyframe).not.toHaveBeenCalled();
});

test('stale video is dropped unsent, even half way through a frame, up to a keyframe that it asks for', () => {
  const requestKeyframe = vi.fn();
  const [queue, far] = [new SendQueue(LIVE, requestKeyframe), farEnd()];
  queue.pushFrame(frame(0, true), 0);
  far.drain(queue, 0);
  for (const index of [1, 2]) queue.pushFrame(frame(index), 10);
  far.take(queue.next(10));
  far.drain(queue, 2000);
  for (const next of [frame(3), frame(4, true), frame(5)]) queue.pushFrame(next, 2010);
  far.drain(queue, 2010);
  expect([far.got, queue.dropped, requestKeyframe.mock.calls.length]).toEqual([[0, 4, 5], 3, 1]);
});

test('copied video is never dropped, and overflows after 30 s', () => {
  const [queue, far] = [new SendQueue({ live: false, mayDrop: false }, () => {}), farEnd()];
  for (const next of [frame(0, true), frame(1)]) queue.pushFrame(next, 0);
  expect([queue.overflowed(29_000), queue.overflowed(31_000)]).toEqual([false, true]);
  far.drain(queue, 29_000);
  expect(far.got).toEqual([0, 1]);
});

test('whatever the link does, every frame that arrives has its reference, and the end arrives', () => {
  const step = fc.record({ wait: fc.oneof(fc.nat(30), fc.nat(900)), chunks: fc.nat(5), bytes: fc.nat(30_000) });
  fc.assert(
    fc.property(fc.array(step, { maxLength: 60, size: 'max' }), (steps) => {
      let keyWanted = true;
      let now = 0;
      const [queue, far] = [new SendQueue(LIVE, () => (keyWanted = true)), farEnd()];
      steps.forEach(({ wait, chunks, bytes }, index) => {
        queue.pushFrame(frame(index, keyWanted, bytes), now);
        keyWanted = false;
        now += wait;
        for (let left = chunks; left > 0; left--) far.take(queue.next(now));
      });
      queue.pushNotice({ type: 'end', given: steps.length }, now);
      far.drain(queue, now);
      for (const [at, { key, sequence }] of far.frames.entries())
        expect(key || far.frames[at - 1]?.sequence === sequence - 1).toBe(true);
      expect([far.got.at(-1), far.frames.length + queue.dropped]).toEqual(['end', steps.length]);
    }),
  );
});

test('sound overtakes a frame that is half sent, and is dropped once stale', () => {
  const [queue, far] = [new SendQueue(LIVE, () => {}), farEnd()];
  queue.pushAudio({ time: 0, data: Buffer.of(1) }, 0);
  queue.pushFrame(frame(0, true), 600);
  far.take(queue.next(600));
  queue.pushAudio({ time: 600, data: Buffer.of(1) }, 600);
  far.drain(queue, 600);
  expect(far.got).toEqual(['sound', 0]);
});

test.each([
  ['copied video goes on from the first frame that the receiver lacks', false, 2, [2, 3, 4, 5, 'end']],
  ['copied video starts a new receiver at the newest keyframe', false, undefined, [3, 4, 5, 'end']],
  ['video that may be dropped is, but not its end', true, 2, ['end']],
])('on a new connection, %s', (_, mayDrop, sequence, expected) => {
  const [queue, old, far] = [new SendQueue({ live: false, mayDrop }, () => {}), farEnd(), farEnd()];
  for (let index = 0; index < 6; index++) queue.pushFrame(frame(index, index % 3 === 0), 0);
  queue.pushNotice({ type: 'end', given: 6 }, 0);
  for (let chunk = 0; chunk < 13; chunk++) old.take(queue.next(0));
  queue.resume(sequence, 20_000);
  far.drain(queue, 20_000);
  expect([old.got, far.got, queue.bytes]).toEqual([[0, 1, 2, 3], expected, 0]);
});

test('copied video can be paused through a long outage, and only the last notice waits', () => {
  const [queue, far] = [new SendQueue({ live: false, mayDrop: false }, () => {}), farEnd()];
  for (let time = 0; time < 600_000; time += 100) queue.pushNotice({ type: 'still', time }, time);
  expect(queue.overflowed(600_000)).toBe(false);
  far.drain(queue, 600_000);
  expect(far.got).toEqual(['still']);
});

test('a receiver that restarts in a long pause is given the copied picture', () => {
  const [queue, before, after] = [new SendQueue({ live: false, mayDrop: false }, () => {}), farEnd(), farEnd()];
  queue.pushFrame(frame(0, true), 0);
  queue.pushFrame(frame(1), 0);
  for (let time = 0; time < 600_000; time += 100) {
    queue.pushNotice({ type: 'still', time }, time);
    before.drain(queue, time);
  }
  queue.resume(undefined, 600_000);
  after.drain(queue, 600_000);
  expect(after.got).toEqual([0, 1, 'still']);
});

test('copied video that is paused through a reconnect goes on between keyframes', () => {
  const [queue, before, after] = [new SendQueue({ live: false, mayDrop: false }, () => {}), farEnd(), farEnd()];
  queue.pushFrame(frame(0, true), 0);
  queue.pushNotice({ type: 'still', time: 100 }, 100);
  before.drain(queue, 100);
  queue.resume(1, 10_000);
  queue.pushFrame(frame(1), 20_000);
  after.drain(queue, 20_000);
  expect(after.got).toEqual(['still', 1]);
});
