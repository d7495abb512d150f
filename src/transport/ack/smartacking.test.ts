import { describe, expect, test } from 'vitest';
import { createOffer } from '../handshake/offer.ts';
import { Pair } from '../testing/pair.ts';
import { ArrivalSpacing, Lead, Smartacking } from './smartacking.ts';
import { WindowEstimate } from './window-estimate.ts';

const between = (pair: Pair, from: number, to: number) => {
  const count = (end: Pair['sender']) =>
    end.sent.filter(({ at, offset, ack }) => (offset ?? ack) !== undefined && at > from && at <= to);
  return count(pair.sender).length / count(pair.receiver).length;
};

test('its controller is NewReno, unless another is named', () => {
  expect([createOffer({ ack: 'smartacking' }).cc, createOffer({ ack: 'smartacking', cc: 'bbr' }).cc]).toEqual([
    'newreno',
    'bbr',
  ]);
});

test.each(['smartacking', 'smartacking-extended'])(
  '%s answers each segment until the link is full, and then few',
  (ack) => {
    const pair = new Pair({ ack, forward: { mbps: 5, delay: 50, queue: 200 } }).saturate().run(6000);
    expect(between(pair, 0, 190)).toBeLessThan(3.1);
    expect(pair.receiver.sent.filter(({ at, ack: sent }) => sent && at < 200)).toHaveLength(30);
    expect(between(pair, 3000, 6000)).toBeGreaterThan(4);
    expect(pair.goodput(3000)).toBeGreaterThan(4.6);
  },
);

test('the receiver times the path by a keep-alive each second', () => {
  const pair = new Pair({ ack: 'smartacking', forward: { mbps: 500, delay: 40 } }).stream(2).run(5000);
  expect(pair.receiver.sent.filter(({ frames }) => frames.includes('ackNow'))).toHaveLength(5);
  expect(pair.receiver.stats().rttMs).toBeCloseTo(80, 0);
});

test('paced, a window takes nine tenths of a round trip', () => {
  const pair = new Pair({ ack: 'smartacking', cc: 'newreno:paced', forward: { mbps: 1000, delay: 50 } })
    .saturate()
    .run(99);
  expect(pair.sender.sent.map(({ at }) => Math.round(at))).toEqual([0, 9, 18, 27, 36, 45, 54, 63, 72, 81]);
});

test('an ACK waits until the window’s last segment is a round trip away (Eq. 1), and 200 ms at most', () => {
  const dueAt = (gap: number, segments: number) => {
    const rule = new Smartacking({ rtt: 50, ping() {} }, false);
    for (const at of [0, gap]) rule.onSegment(true, at);
    return rule.dueAt({ segments, bytes: 0, firstAt: 1000, lastAt: 1010 });
  };
  expect([dueAt(10, 2), dueAt(10, 5), dueAt(40, 1)]).toEqual([1040, 1010, 1200]);
});

test('the spacing leaves out a window’s first segment, and two long gaps in a row but not a third', () => {
  const after = (gaps: number[], window = 100) => {
    const spacing = new ArrivalSpacing();
    let now = 0;
    for (const gap of [0, ...gaps]) spacing.onSegment(window, (now += gap));
    return spacing.value;
  };
  expect([after([4, 8]), after([4, 12, 12]), after([4, 12, 12, 12]), after([4, 4, 8], 3)]).toEqual([5, 4, 6, 4]);
});

describe('the window’s estimate', () => {
  /** Rounds of 100 ms, each with so many segments, every one acknowledged. */
  function play(estimate: WindowEstimate, rounds: (number | 'loss')[], from = 0) {
    return rounds.map((round, at) => {
      estimate.advance(100, 100 * (from + at));
      for (let count = 0; count < (round === 'loss' ? 10 : round); count++) {
        if (round !== 'loss') estimate.onInOrderSegment();
        estimate.onAck(round !== 'loss');
      }
      return estimate.segments;
    });
  }

  test('follows slow start by the ACKs sent', () => {
    expect(play(new WindowEstimate(), [10, 20, 40])).toEqual([20, 40, 80]);
  });

  test('halves after a loss, and then grows by one in each round', () => {
    const estimates = play(new WindowEstimate(), [10, 20, 40, 'loss', 40, 41, 42, 43, 44, 45, 46]);
    expect(estimates.slice(-4).map((estimate, at) => Math.abs(estimate - (44 + at)) <= 1)).toEqual(Array(4).fill(true));
  });

  test('takes two silent rounds for a timeout, and follows the slow start after it', () => {
    expect(play(new WindowEstimate(), [10, 20, 40, 0, 0, 1, 2, 4, 8]).slice(-3)).toEqual([4, 8, 16]);
  });
});

test('the extended form’s α holds until a loss, falls with the estimate, and comes back while ACKs are stretched', () => {
  const lead = new Lead();
  const stretch = (sawLoss: boolean) => {
    for (let count = 0; count < 41; count++) lead.onAck(3, sawLoss);
    return Number(lead.alpha.toFixed(2));
  };
  for (const segments of [20, 10]) lead.onEstimate({ segments, sawLoss: false });
  expect(stretch(false)).toBe(1);
  for (const segments of [20, 10]) lead.onEstimate({ segments, sawLoss: true });
  expect([lead.alpha, stretch(true), stretch(true), stretch(true)]).toEqual([0.9, 0.95, 1, 0.99]);
});
