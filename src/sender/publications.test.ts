import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { PLAIN_VIDEO } from '../ffmpeg/probe.ts';
import { busyReason, Goodbye } from '../protocol/outage.ts';
import { IngestStream } from '../sources/ingest/ingest-stream.ts';
import { DROP_PATIENCE, PublisherWatch } from '../sources/ingest/publisher-watch.ts';
import { TransportError } from '../transport/internal.ts';
import { BUSY_RETRY, projectPublications } from './publications.ts';

const BUSY = new Goodbye(busyReason('Den TV', 'Ann'));
const VIDEO = { ...PLAIN_VIDEO, width: 64, height: 64, fps: 30 };

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

const sleep = (time: number, signal: AbortSignal) =>
  new Promise<void>((resolve) => {
    if (Number.isFinite(time)) setTimeout(resolve, time);
    signal.addEventListener('abort', () => resolve());
  });
const pass = (time = 0) => vi.advanceTimersByTimeAsync(time);

/** A real stream and watch, and a receiver that gives each of `refusals` once. */
function start({ patience = 0, duration = Number.POSITIVE_INFINITY } = {}) {
  const stream = new IngestStream('the stream', () => {});
  const stop = new AbortController();
  const story: string[] = [];
  const refusals: Error[] = [];
  let endFromTv = (): void => {};
  const projector = {
    async project(signal: AbortSignal, onBegun: () => void) {
      if (refusals.length > 0) throw refusals.shift();
      onBegun();
      story.push(`project ${stream.gop.frames[0]?.data}`);
      await new Promise((resolve, reject) => {
        signal.addEventListener('abort', resolve);
        endFromTv = () => reject(new Goodbye('The projection was ended from Den TV.'));
      });
      story.push('summary');
    },
    logInAgain: async () => void story.push('ask for the PIN'),
    onBusy: () => story.push('busy'),
    onGone: () => story.push('wait'),
    sleep,
  };
  projectPublications(new PublisherWatch(stream, patience), projector, duration, stop.signal).then(
    () => story.push('done'),
    (error) => story.push(error === stop.signal.reason ? 'stopped' : error.message),
  );
  return {
    stream,
    stop,
    story,
    refusals,
    endFromTv: () => endFromTv(),
    async publish(picture: string) {
      stream.begin({ fps: 30, audio: false });
      await pass(100);
      stream.push({ key: true, config: Buffer.of(1), data: Buffer.from(picture), dts: 0, pts: 0 }, VIDEO);
      await pass();
    },
    async leave(time = 1) {
      stream.leave();
      await pass(time);
    },
  };
}

test('a page that closes ends its projection, and the next starts with the new picture and no old sound', async () => {
  const run = start();
  await run.publish('first');
  run.stream.pushAudio({ time: 0, data: Buffer.of(1) });
  await run.leave();
  expect(run.story).toEqual(['project first', 'summary', 'wait']);
  expect(run.stream.earlyAudio).toEqual([]);
  await run.publish('second');
  run.stream.end();
  await pass();
  expect(run.story.slice(3)).toEqual(['project second', 'summary', 'done']);
});

test('a page that replaces another goes on in the same projection', async () => {
  const run = start();
  await run.publish('first');
  run.stream.leave();
  await run.publish('second');
  expect(run.story).toEqual(['project first']);
});

test('an app that drops keeps its projection for 45 s each time, and no longer', async () => {
  const run = start({ patience: DROP_PATIENCE });
  await run.publish('first');
  await run.leave(44_000);
  await run.publish('second');
  await run.leave(44_000);
  expect(run.story).toEqual(['project first']);
  await pass(1000);
  expect(run.story).toEqual(['project first', 'summary', 'wait']);
});

test('a receiver that is busy at the start is a failure', async () => {
  const run = start();
  run.refusals.push(BUSY);
  await run.publish('first');
  expect(run.story).toEqual([BUSY.message]);
});

test('a receiver that was taken meanwhile is asked again while the publisher stays', async () => {
  const run = start();
  await run.publish('first');
  await run.leave();
  run.refusals.push(BUSY, BUSY);
  await run.publish('second');
  await pass(2 * BUSY_RETRY);
  expect(run.story.slice(3)).toEqual(['busy', 'project second']);
  await run.leave();
  run.refusals.push(BUSY);
  await run.publish('third');
  await run.leave(2 * BUSY_RETRY);
  expect(run.story.slice(7)).toEqual(['busy', 'wait']);
});

test.for([
  ['a wrong PIN', new TransportError('WRONG_PIN', 'Refused.')],
  ['an unknown pairing', new TransportError('UNKNOWN_IDENTITY', 'Refused.')],
  ['a spent ticket', new Goodbye('Den TV has changed its PIN.', { newPin: true })],
] as const)('after %s the PIN is asked for, and it goes on', async ([, refusal]) => {
  const run = start();
  await run.publish('first');
  await run.leave();
  run.refusals.push(refusal);
  await run.publish('second');
  expect(run.story.slice(3)).toEqual(['ask for the PIN', 'project second']);
});

test('a projection that is ended from the TV does not start again', async () => {
  const run = start();
  await run.publish('first');
  run.endFromTv();
  await pass(2 * BUSY_RETRY);
  expect(run.story).toEqual(['project first', 'The projection was ended from Den TV.']);
});

test.for([
  ['while it waits', ['done']],
  ['in a later projection', ['project second', 'summary', 'done']],
] as const)('the duration runs from the first projection, and may end %s', async ([when, ending]) => {
  const run = start({ duration: 10_000 });
  await pass(60_000);
  await run.publish('first');
  await run.leave(5000);
  if (when !== 'while it waits') await run.publish('second');
  await pass(4000);
  expect(run.story).not.toContain('done');
  await pass(1000);
  expect(run.story.slice(3)).toEqual(ending);
});

test('Ctrl-C between projections is a stop', async () => {
  const run = start();
  await run.publish('first');
  await run.leave();
  run.stop.abort();
  await pass();
  expect(run.story.slice(3)).toEqual(['stopped']);
});

test('a share that is stopped before its first picture is no failure', async () => {
  const run = start();
  run.stream.begin({ fps: 30, audio: false });
  run.stream.end();
  await pass();
  expect(run.story).toEqual(['done']);
});
