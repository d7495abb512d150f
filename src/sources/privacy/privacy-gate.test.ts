import fc from 'fast-check';
import { expect, test } from 'vitest';
import type { Millis } from '../../base/units.ts';
import type { AudioPacket, EncodedFrame } from '../../media/frame.ts';
import { STILL_NOTICE } from '../frame-source.ts';
import { PrivacyGate } from './privacy-gate.ts';

const CAPTURE_DELAY = 500;
const INTERVAL = 20;
const CONFIG = Buffer.alloc(0);
const BLACKS = [0, 1].map((turn) => ({ config: CONFIG, data: Buffer.from(`black ${turn}`) }));

interface SourceModel {
  /** By how much its times are later than the capture, and its frames later than their times. */
  misdating?: Millis;
  lag?: Millis;
  /** In frames. With it, it gives none on request. */
  gop?: number;
  /** How much later than its DTS a frame is shown. */
  reordering?: Millis;
}

/** A gate on a virtual clock, behind a source whose frames and packets say when they were captured. */
class Projection {
  readonly gate: PrivacyGate;
  readonly frames: (EncodedFrame & { at: Millis })[] = [];
  readonly audio: AudioPacket[] = [];
  readonly stills: { time: Millis; at: Millis }[] = [];
  now: Millis = 0;
  given = 0;
  requests = 0;
  congested = false;
  /** From then on the source repeats one picture. */
  stuckAt: Millis = Number.POSITIVE_INFINITY;
  readonly #model: SourceModel;
  #keyframeDue = true;

  constructor(model: SourceModel = {}) {
    this.#model = model;
    const requestKeyframe = (): void => {
      this.requests++;
      this.#keyframeDue = true;
    };
    this.gate = new PrivacyGate({
      sink: {
        congested: () => this.congested,
        onFrame: (frame) => this.frames.push({ ...frame, at: this.now }),
        onAudio: (packet) => this.audio.push(packet),
        onStill: (time) => this.stills.push({ time, at: this.now }),
      },
      captureDelay: CAPTURE_DELAY,
      requestKeyframe: model.gop ? undefined : requestKeyframe,
      pictureTime: () => (this.stuckAt < this.now ? this.stuckAt : undefined),
      onChange: () => {},
    });
    this.gate.setBlackPictures(BLACKS, 0);
  }

  get blacks(): EncodedFrame[] {
    return this.frames.filter(isBlack);
  }

  runFor(duration: Millis): void {
    const { misdating = 0, lag = 0, gop, reordering = 0 } = this.#model;
    for (const end = this.now + duration; this.now < end; ) {
      this.now += INTERVAL;
      const time = this.now - lag;
      const key = gop ? this.given % gop === 0 : this.#keyframeDue;
      const data = Buffer.from(String(Math.min(time, this.stuckAt) - misdating));
      this.#keyframeDue = false;
      this.gate.onFrame(
        { index: this.given++, dts: time, pts: time + reordering, key, config: CONFIG, data },
        this.now,
      );
      // Sound takes longer than the picture.
      this.gate.onAudio({ time: time - 200, data: Buffer.from(String(time - 200 - misdating)) });
      if (this.now % STILL_NOTICE === 0) this.gate.poll(this.now);
    }
  }
}

const isBlack = ({ data }: EncodedFrame): boolean => String(data).startsWith('black');
const capturedAt = ({ data }: { data: Buffer }): Millis => Number(String(data));

function hidden(how: 'freeze' | 'blank', model?: SourceModel): Projection {
  const projection = new Projection(model);
  projection.runFor(1000);
  projection.gate[how](projection.now);
  return projection;
}

test('a frozen source gives nothing but still notices, whoever asks for a keyframe', () => {
  const projection = hidden('freeze');
  projection.gate.onKeyframeRequest(projection.now);
  projection.runFor(3000);
  expect(projection.frames).toHaveLength(50);
  expect(projection.audio).toHaveLength(50);
  expect(projection.requests).toBe(0);
  expect(projection.stills.map(({ time, at }) => time - at)).toEqual(Array(30).fill(2 * STILL_NOTICE));
});

test('black is sent each second, and again for a keyframe request, by turns', () => {
  const projection = hidden('blank');
  projection.runFor(1500);
  projection.gate.onKeyframeRequest(projection.now);
  projection.runFor(200);
  expect(projection.blacks.map(({ dts, data }) => `${data} at ${dts}`)).toEqual([
    'black 0 at 1100',
    'black 1 at 2100',
    'black 0 at 2600',
  ]);
});

test('nothing piles up behind a link that is down', () => {
  const projection = hidden('blank');
  projection.congested = true;
  projection.runFor(5000);
  expect(projection.blacks).toEqual([]);
  expect(projection.stills).toEqual([]);
  projection.congested = false;
  projection.runFor(STILL_NOTICE);
  expect(projection.blacks).toHaveLength(1);
});

test('it asks for one keyframe, when one would be public, and resumes there', () => {
  const projection = hidden('freeze', { lag: 60 });
  projection.runFor(1000);
  projection.gate.lift(projection.now);
  projection.runFor(1000);
  expect(projection.requests).toBe(1);
  expect(projection.frames[50]).toMatchObject({ index: 50, key: true, dts: 2560 });
});

test('a source that gives no keyframe on request resumes at its next, and stays black until then', () => {
  const projection = hidden('blank', { gop: 200 });
  projection.gate.lift(projection.now);
  projection.runFor(4000);
  expect(projection.blacks).toHaveLength(3);
  expect(projection.frames[53]).toMatchObject({ key: true, dts: 4020 });
});

test('freeze does not end a blank', () => {
  const projection = hidden('blank');
  projection.gate.freeze();
  expect(projection.gate.state).toBe('blank');
});

test('the last picture of a publisher that left in private is not shown, however often it is repeated', () => {
  const projection = hidden('freeze');
  projection.stuckAt = 1200;
  projection.runFor(1000);
  projection.gate.lift(projection.now);
  projection.runFor(5000);
  expect(projection.frames).toHaveLength(50);
  projection.stuckAt = Number.POSITIVE_INFINITY;
  projection.runFor(200);
  expect(projection.gate.state).toBe('live');
});

test('frames that waited while the process was held up are not trusted', () => {
  const projection = hidden('freeze', { gop: 1 });
  projection.gate.lift(projection.now);
  projection.now += 5000;
  projection.runFor(1000);
  expect(projection.frames[50]?.dts).toBe(6020 + CAPTURE_DELAY);
});

test('the leading frames of an open GOP are left out', () => {
  const { gate, frames } = hidden('freeze');
  gate.lift(1000);
  for (let now = 1100; now <= 2000; now += STILL_NOTICE) gate.poll(now);
  for (const [at, pts] of [2100, 2060, 2080, 2160].entries()) {
    const dts = 2000 + INTERVAL * at;
    gate.onFrame({ index: 100 + at, dts, pts, key: at === 0, config: CONFIG, data: CONFIG }, dts);
  }
  expect(frames.slice(50).map(({ pts }) => pts)).toEqual([2100, 2160]);
});

test('whatever is pressed, nothing private is given, and what is given is a sound stream', () => {
  const ticks = (most: number) => fc.nat(most / INTERVAL).map((count) => count * INTERVAL);
  const model = fc.record({
    misdating: ticks(CAPTURE_DELAY - INTERVAL),
    lag: ticks(1000),
    gop: fc.nat(60),
    reordering: ticks(100),
  });
  const step = fc.record({ does: fc.constantFrom('freeze', 'blank', 'lift', 'onKeyframeRequest'), wait: ticks(2000) });
  fc.assert(
    fc.property(model, fc.array(step, { maxLength: 12 }), (model, steps) => {
      const projection = new Projection(model);
      const { gate, frames, audio } = projection;
      const privateTimes: { from: Millis; to: Millis }[] = [];
      projection.runFor(INTERVAL);
      for (const { does, wait } of [...steps, { does: 'lift', wait: 4000 } as const]) {
        gate[does](projection.now);
        if (gate.state === 'frozen' || gate.state === 'blank')
          privateTimes.push({ from: projection.now, to: projection.now + wait });
        projection.runFor(wait);
      }
      const pictures = frames.filter((frame) => !isBlack(frame));
      const captures = [...pictures, ...audio].map(capturedAt);
      expect(captures.filter((at) => privateTimes.some(({ from, to }) => at > from && at <= to))).toEqual([]);
      expect(gate.state).toBe('live');
      expect(frames.map(({ index }) => index)).toEqual([...frames.keys()]);
      expect(gate.countGiven(projection.given)).toBe(frames.length);
      const before = ({ index }: EncodedFrame) => frames[index - 1] as EncodedFrame;
      const later = frames.slice(1);
      expect(later.filter((frame) => frame.dts <= before(frame).dts || frame.pts <= before(frame).pts)).toEqual([]);
      const predicted = later.filter(({ key }) => !key);
      expect(predicted.filter((frame) => capturedAt(frame) !== capturedAt(before(frame)) + INTERVAL)).toEqual([]);
    }),
  );
});
