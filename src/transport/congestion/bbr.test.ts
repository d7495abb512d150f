import { describe, expect, test } from 'vitest';
import { RateMeter } from '../receive/rate-meter.ts';
import { Pair, type PairOptions } from '../testing/pair.ts';
import type { PathOptions } from '../testing/path.ts';
import { BandwidthEstimate } from './bandwidth-estimate.ts';
import { Bbr } from './bbr.ts';
import type { CongestionSample } from './controller.ts';

/** Of a 1200-byte packet, this much is stream data. */
const EFFICIENCY = 1166 / 1200;
const bulk = (options: PairOptions) => new Pair(options).saturate();

describe('a bulk flow', () => {
  test.each([
    { mbps: 2, delay: 1 },
    { mbps: 30, delay: 0.3 },
    { mbps: 100, delay: 10 },
    { mbps: 20, delay: 100 },
  ])('fills $mbps Mbit/s at $delay ms each way, and keeps the queue short', (forward) => {
    const pair = bulk({ forward }).run(5000);
    const rtts: number[] = [];
    pair.every(50, () => rtts.push(pair.sender.stats().rttMs)).run(3000);
    expect(pair.goodput(5000) / EFFICIENCY).toBeGreaterThan(0.96 * forward.mbps);
    expect(pair.sender.stats().bandwidthMbps / forward.mbps).toBeCloseTo(1, 1);
    expect(Math.max(...rtts)).toBeLessThan(2.4 * forward.delay + 30);
  });

  test('never pauses to measure the RTT, and RTTmin does not creep up', () => {
    const pair = bulk({ forward: { mbps: 10, delay: 5 } }).run(45_000);
    for (let at = 1000; at < 45_000; at += 200) expect(pair.goodput(at, at + 200)).toBeGreaterThan(8.5);
    expect(pair.sender.stats().rttMinMs).toBeLessThan(11.5);
  });

  test('finds five times the rate within a second', () => {
    const pair = bulk({ forward: { mbps: (now) => (now < 2000 ? 10 : 50) } }).run(3500);
    expect(pair.goodput(3000)).toBeGreaterThan(46);
  });

  test('sees a fade well before its maximum filter would forget the old rate', () => {
    const pair = bulk({ forward: { mbps: (now) => (now < 2000 ? 50 : 10) } }).run(2200);
    expect(pair.sender.stats().bandwidthMbps).toBeLessThan(15);
  });

  test.each(['silences', 'outages'])('does not take 150 ms of %s for congestion', (kind) => {
    const spell = { [kind]: [[2000, 2150]] };
    const pair = bulk({ forward: { mbps: 50, ...spell }, back: spell }).run(2000);
    const estimates: number[] = [];
    pair.every(10, () => estimates.push(pair.sender.stats().bandwidthMbps)).run(500);
    expect(Math.min(...estimates)).toBeGreaterThan(45);
    expect(pair.goodput(2250)).toBeGreaterThan(45);
  });

  test('keeps the link busy through a lost TACK', () => {
    let dropped = 0;
    const pair = bulk({ forward: { mbps: 50 }, back: { drop: ({ at }) => at > 2000 && dropped++ === 0 } }).run(2100);
    expect(pair.goodput(2000) / EFFICIENCY).toBeGreaterThan(49);
  });

  test('keeps its rate under 30% random loss', () => {
    const pair = bulk({ forward: { mbps: 20, delay: 5, loss: 0.3 } }).run(10_000);
    expect(pair.goodput(7000)).toBeGreaterThan(0.45 * 20);
  });

  test('is not fooled by packets that arrive in aggregates', () => {
    const pair = bulk({ forward: { mbps: 100, aggregate: 5 } }).run(3000);
    expect(pair.sender.stats().bandwidthMbps).toBeLessThan(115);
    expect(pair.goodput(1000)).toBeGreaterThan(93);
  });
});

describe('video that does not fill the link', () => {
  test('measures the link from packet trains, and follows it down', () => {
    const pair = new Pair({ forward: { mbps: (now) => (now < 3000 ? 100 : 20) } }).stream(8).run(3000);
    expect(pair.sender.stats().bandwidthMbps / 100).toBeCloseTo(1, 0.7);
    expect(pair.run(1000).sender.stats().bandwidthMbps / 20).toBeCloseTo(1, 0.7);
  });

  test('does not read a train that lands as one aggregate as a faster link', () => {
    const pair = new Pair({ forward: { mbps: 100, aggregate: 4 } }).stream(12).run(3000);
    expect(pair.sender.stats().bandwidthMbps).toBeGreaterThan(30);
    expect(pair.sender.stats().bandwidthMbps).toBeLessThan(125);
  });

  test('paces its frames faster than the estimate, and so finds five times the rate within 200 ms', () => {
    const pair = new Pair({ forward: { mbps: (now) => (now < 3000 ? 20 : 100) } });
    pair.transfer(Buffer.alloc(3_000_000));
    pair.stream(8).run(3000 - pair.now);
    expect(pair.run(200).sender.stats().bandwidthMbps).toBeGreaterThan(95);
  });

  test('keeps its estimate through a still picture', () => {
    const pair = new Pair({ forward: { mbps: 60 } });
    pair.transfer(Buffer.alloc(3_000_000));
    expect(pair.stream(0.05).run(20_000).sender.stats().bandwidthMbps).toBeGreaterThan(55);
  });

  test('measures a link so slow that frames too small for a train fill it', () => {
    const pair = new Pair({ forward: { mbps: (now) => (now < 1000 ? 25 : 0.5) } }).stream(1).run(1300);
    expect(pair.sender.stats().linkMbps / 0.5).toBeCloseTo(1, 0.7);
  });

  test.each([
    { bytes: 60, period: 100 },
    { bytes: 350, period: 20 },
    { bytes: 1500, period: 100 },
    { bytes: 3000, period: 500 },
  ])('does not take a pause for a slow link, with $bytes bytes to send every $period ms', ({ bytes, period }) => {
    for (const way of ['forward', 'back'] as const)
      for (const pause of [150, 400, 1400])
        for (let from = 0; from < 1500; from += 37) {
          const paths: Record<typeof way, PathOptions> = { forward: { mbps: 25, queue: 5000 }, back: { queue: 5000 } };
          paths[way].silences = [[from, from + pause]];
          const pair = new Pair(paths);
          pair.every(period, () => pair.sender.connection.write(Buffer.alloc(bytes))).run(from + pause + 100);
          // The link carries this keyframe in 10 ms.
          expect(pair.transfer(Buffer.alloc(30_000)), `${way}, ${pause} ms from ${from}`).toBeLessThan(20);
        }
  });
});

describe('the receiver’s rate samples', () => {
  test('span two TACK intervals', () => {
    const meter = new RateMeter();
    const rates: (number | undefined)[] = [];
    for (let now = 1; now <= 200; now++) {
      meter.onData(Math.ceil(now / 20) % 2 === 0 ? 3000 : 1000, now === 1, now, now, now);
      if (now % 20 === 0) rates.push(meter.sample(20)?.rate);
    }
    expect(rates.slice(2)).toEqual(Array(8).fill(2000));
  });

  test('time a train that lands all at once from when its first bit could have arrived', () => {
    const meter = new RateMeter();
    for (let packet = 0; packet < 20; packet++) meter.onData(1000, packet === 0, 0, 1, 5);
    meter.endTrain();
    expect(meter.sample(20)).toEqual({ kind: 'train', rate: 19_000 / 4 });
  });
});

describe('the controller', () => {
  const STEP = 20;
  const RATE = 5000;
  /** A full link with 3 ms of standing queue. */
  const steady: CongestionSample = {
    departed: RATE * STEP,
    inFlight: RATE * 13,
    rate: { kind: 'saturated', rate: RATE },
    rttMin: 10,
    newlyLost: 0,
    queueDelay: 3,
    loss: 0,
    ackInterval: STEP,
    roundEnded: true,
  };

  test('remembers the best rate for twenty intervals', () => {
    const estimate = new BandwidthEstimate(RATE);
    const values = Array.from({ length: 30 }, (_, step) => {
      estimate.update(
        { ...steady, rate: { kind: 'saturated', rate: step === 0 ? RATE : 0.8 * RATE } },
        STEP,
        step * STEP,
      );
      return estimate.value;
    });
    expect(values.lastIndexOf(RATE)).toBe(20);
  });

  test('takes low samples for a fade only when there is a queue', () => {
    const after = (queueDelay: number) => {
      const estimate = new BandwidthEstimate(RATE);
      for (let step = 0; step < 8; step++) {
        estimate.update(
          { ...steady, queueDelay, rate: { kind: 'saturated', rate: step === 0 ? RATE : RATE / 2 } },
          STEP,
          step * STEP,
        );
      }
      return estimate.value;
    };
    expect([after(0), after(2 * STEP)]).toEqual([RATE, RATE / 2]);
  });

  test('leaves room in flight for a second interval, even when TACKs have been small', () => {
    const bbr = new Bbr(steady.rttMin);
    for (let now = 0; now < 2000; now += STEP) bbr.onFeedback({ ...steady, departed: steady.departed / 10 }, now);
    expect(bbr.window).toBeGreaterThanOrEqual(RATE * (steady.rttMin + 2 * STEP));
  });

  /** The times in 14 s at which the pacing gain changes to `gain`. */
  function turnsTo(gain: number, rttMin: number): number[] {
    const bbr = new Bbr(steady.rttMin);
    const times: number[] = [];
    for (let now = 0; now < 14_000; now += STEP) {
      const before = bbr.pacingRate(false);
      bbr.onFeedback({ ...steady, rttMin, inFlight: RATE * (rttMin + 3) }, now);
      if (bbr.pacingRate(false) === gain * RATE && before !== gain * RATE) times.push(now);
    }
    return times;
  }

  test('probes once in sixteen intervals', () => {
    const [first, second] = turnsTo(1.25, 1);
    expect(second! - first!).toBe(16 * STEP);
  });

  test('drains at half the rate every 2 s or so, unless RTTmin is too small to hide a queue', () => {
    const [, second, third] = turnsTo(0.5, 10);
    expect(third! - second!).toSatisfy((period) => period > 2000 && period < 2400);
    expect(turnsTo(0.5, 1).filter((at) => at > 1000)).toEqual([]);
  });

  test('gives way to loss behind a long queue, but not to loss on the air', () => {
    const windowAfter = (changes: Partial<CongestionSample>) => {
      const bbr = new Bbr(steady.rttMin);
      for (let now = 0; now < 2000; now += STEP) bbr.onFeedback({ ...steady, ...(now > 1000 && changes) }, now);
      return bbr.window;
    };
    expect([windowAfter({ newlyLost: 1 }), windowAfter({ queueDelay: 30 })]).toEqual([
      windowAfter({}),
      windowAfter({}),
    ]);
    expect(windowAfter({ newlyLost: 1, queueDelay: 30 })).toBeLessThan(0.6 * windowAfter({}));
  });
});
