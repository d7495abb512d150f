import { describe, expect, test } from 'vitest';
import { Pair } from '../testing/pair.ts';
import type { CongestionSample } from './controller.ts';
import { createController } from './controllers.ts';
import { Cubic } from './cubic.ts';
import { HyStart } from './hystart.ts';

const BYTES = 1200;
const sample = (changes: Partial<CongestionSample>): CongestionSample => ({
  ...{ departed: 0, acknowledged: 0, inFlight: 0, packetBytes: BYTES, rate: undefined, roundEnded: false },
  ...{ rtt: 100, rttMin: 100, queueDelay: 0, loss: 0, newlyLost: 0, lostSentAt: 0, ackInterval: 0, ...changes },
});

/** A controller whose window is always full, with ACKs of two segments. */
function driven(name: string, receiverMeasures = false) {
  const controller = createController(name, 100, { paced: false, receiverMeasures });
  let now = 0;
  const feed = (changes: Partial<CongestionSample> = {}) => {
    const inFlight = controller.window - 2 * BYTES;
    controller.onFeedback(sample({ departed: 2 * BYTES, acknowledged: 2 * BYTES, inFlight, ...changes }), ++now);
  };
  const acks = (count: number) => {
    for (let at = 0; at < count; at++) feed();
    return controller.window / BYTES;
  };
  const lose = (lostSentAt = now) => {
    feed({ newlyLost: 1, lostSentAt });
    feed({ departed: 1e9, inFlight: 0, acknowledged: 0 });
    return controller.window / BYTES;
  };
  return { controller, feed, acks, lose, wait: (time: number) => (now += time) };
}

describe('NewReno', () => {
  test('counts ACKs; with ABC, or under TACK, bytes', () => {
    const grown = [driven('newreno'), driven('newreno-abc'), driven('newreno', true)].map(({ acks, lose }) => {
      const afterSlowStart = acks(30);
      const halved = lose();
      return [afterSlowStart, halved, Math.round(2 * (acks(Math.floor(halved / 2)) - halved)) / 2];
    });
    expect(grown).toEqual([
      [40, 20, 0.5],
      [70, 35, 1],
      [70, 35, 1],
    ]);
  });

  test('halves once for the losses of one flight', () => {
    const { acks, lose } = driven('newreno');
    acks(30);
    expect([lose(), lose(5), lose()].map(Math.round)).toEqual([20, 20, 10]);
  });

  test('starts from one segment after a timeout, and a second leaves the threshold alone', () => {
    const { controller, acks } = driven('newreno');
    acks(30);
    for (const now of [30, 30]) controller.onTimeout?.(now);
    expect([controller.window / BYTES, acks(19), controller.startingUp]).toEqual([1, 20, false]);
  });

  test('does not grow a window that is not used', () => {
    const { controller, feed } = driven('newreno');
    for (let count = 0; count < 100; count++) feed({ inFlight: BYTES });
    expect(controller.window).toBe(10 * BYTES);
  });
});

describe('CUBIC', () => {
  /** The window after each second, at a round trip of `rtt`. */
  function curve(cubic: Cubic, from: number, seconds: number, rtt = 100) {
    const windows: number[] = [];
    for (let now = 0, window = from; now <= 1000 * seconds; now += rtt / 10) {
      window = cubic.avoid(window, window / 10, sample({ rtt }), now);
      if (now % 1000 === 0) windows.push(window);
    }
    return windows;
  }

  test('falls to 70%, and follows C(t − K)³ + W_max', () => {
    const cubic = new Cubic();
    const windows = curve(cubic, cubic.reduce(1000, false), 15);
    const k = Math.cbrt(300 / 0.4);
    for (const second of [0, 2, 5, 9, 15])
      expect(windows[second]! / (0.4 * (second - k) ** 3 + 1000)).toBeCloseTo(1, 2);
  });

  test('keeps up with Reno where the round trip is short', () => {
    const cubic = new Cubic();
    // 0.53 a round from 70 to 100, which takes 57 rounds, and then one a round.
    expect(curve(cubic, cubic.reduce(100, false), 1, 10)[1]).toBeCloseTo(143, -0.5);
  });

  test('lowers its plateau when a loss comes before the last one was reached', () => {
    const cubic = new Cubic();
    cubic.reduce(1000, false);
    expect(curve(cubic, cubic.reduce(800, false), 7)[7]).toBeCloseTo(680, -1);
  });

  test('does not count a pause as time on its curve', () => {
    const after = (pause: number) => {
      const { acks, lose, wait } = driven('cubic');
      acks(40);
      lose();
      acks(10);
      wait(pause);
      return acks(200);
    };
    expect(after(10_000) / after(0)).toBeCloseTo(1, 1);
  });

  test('paced, is back at the link’s rate soon after an outage that leaves only repairs to time', () => {
    const forward = { mbps: 2, delay: 10, queue: 2000, outages: [[4000, 12_000]] as [number, number][] };
    expect(
      new Pair({ ack: 'every:1', cc: 'cubic:paced', forward }).saturate().run(16_000).goodput(15_000),
    ).toBeGreaterThan(1.7);
  });

  test('leaves slow start five rounds after the RTT rises, at a quarter of the pace', () => {
    const hyStart = new HyStart();
    const shares = [0, 0, 20, 20, 20, 20, 20, 20].map((queueDelay) =>
      hyStart.onAck(8, sample({ roundEnded: true, queueDelay })),
    );
    expect(shares).toEqual([1, 1, 0.25, 0.25, 0.25, 0.25, 0.25, 0]);
  });
});

describe.each(['tack', 'every:2', 'periodic:10', 'tarr:8', 'smartacking'])('under %s', (ack) => {
  test.each(['bbr', 'cubic:paced', 'cubic:unpaced', 'newreno:paced', 'newreno:unpaced'])('%s fills a link', (cc) => {
    expect(
      new Pair({ ack, cc, forward: { mbps: 10, delay: 10, queue: 100 } }).saturate().run(4000).goodput(2000),
    ).toBeGreaterThan(9);
  });
});

test.each([
  ['tack', 'cubic', true],
  ['tack', 'newreno:unpaced', false],
  ['every:2', 'cubic', false],
  ['every:2', 'newreno:paced', true],
  ['tarr:16', 'newreno', true],
  ['smartacking', 'newreno', false],
])('under %s, %s is paced: %s', (ack, cc, paced) => {
  const { sent } = new Pair({ ack, cc, forward: { delay: 50 } }).saturate().run(90).sender;
  expect(sent.findLast(({ offset }) => offset)!.at > 30).toBe(paced);
});

describe('BBR at the sender', () => {
  test('holds four packets in flight for 200 ms, ten seconds after it last saw the least RTT', () => {
    const pair = new Pair({ ack: 'every:2', forward: { mbps: 10, delay: 20 } }).saturate().run(12_000);
    const slow = Array.from({ length: 220 }, (_, at) => 1000 + 50 * at).filter((at) => pair.goodput(at, at + 50) < 2);
    expect(slow.length).toBeGreaterThanOrEqual(3);
    expect([slow[0]! > 10_000, slow.at(-1)! - slow[0]! <= 250]).toEqual([true, true]);
  });

  test('keeps its rate under random loss, also when ACKs come in bunches', () => {
    const pair = new Pair({ ack: 'every:2', forward: { mbps: 40, delay: 40, loss: 0.01 }, back: { aggregate: 5 } });
    expect(pair.saturate().run(4000).goodput(2000)).toBeGreaterThan(34);
  });
});
