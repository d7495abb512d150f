import { describe, expect, test } from 'vitest';
import { Pair, type PairOptions } from './testing/pair.ts';
import type { Observed } from './testing/path.ts';
import { seededBytes } from './testing/random.ts';

const PAYLOAD_BYTES = 1166;
const WARM_UP = 2000 * PAYLOAD_BYTES;
const frame = seededBytes(10 * PAYLOAD_BYTES);
const nth = (index: number) => WARM_UP + index * PAYLOAD_BYTES;

/** Sends one ten-packet frame over a path that is past Startup: 4 ms RTT, 2 ms for the frame, 20 ms between TACKs. */
function sendFrame(drop: (packet: Observed) => boolean, options: PairOptions = {}) {
  const pair = new Pair({ ...options, forward: { delay: 2, ...options.forward, drop } });
  pair.transfer(seededBytes(WARM_UP));
  const start = pair.run(200).now;
  const time = pair.transfer(frame);
  pair.run(200);
  expect(pair.receiver.received.subarray(WARM_UP).equals(frame)).toBe(true);
  return { time, stats: pair.sender.stats(), tacks: pair.receiver.tacks.filter(({ at }) => at >= start), pair };
}

describe('loss repair', () => {
  test('an IACK brings a repair in a round trip, long before the next TACK', () => {
    const { time, stats, tacks } = sendFrame(({ offset, attempt }) => offset === nth(3) && attempt === 1);
    expect(time).toBeLessThan(9);
    expect(stats).toMatchObject({ retransmissions: 1, timeouts: 0 });
    expect(tacks[0]?.tack.trigger).toBe('loss');
  });

  test('a retransmission takes a new packet number, so its own loss is repaired without a timeout', () => {
    const { time, stats, pair } = sendFrame(({ offset, attempt }) => offset === nth(3) && attempt! <= 2);
    expect(time).toBeLessThan(14);
    expect(stats).toMatchObject({ retransmissions: 2, timeouts: 0 });
    expect(new Set(pair.sender.sent.filter(({ offset }) => offset === nth(3)).map(({ number }) => number)).size).toBe(
      3,
    );
  });

  test('an IACK is a whole TACK, and restarts the TACK timer', () => {
    const { tacks } = sendFrame(({ offset, attempt }) => offset === nth(3) && attempt === 1);
    const [iack, next] = tacks;
    expect(iack?.tack).toMatchObject({
      delivered: nth(3),
      gaps: [{ start: nth(3), end: nth(4) }],
      timing: expect.anything(),
    });
    expect(next!.at - iack!.at).toBeGreaterThanOrEqual(20);
  });

  test('a lost tail is found within a round trip, by the end-of-burst packet', () => {
    const { time, stats } = sendFrame(({ offset, attempt }) => offset! >= nth(8) && attempt === 1);
    expect(time).toBeLessThan(11);
    expect(stats).toMatchObject({ retransmissions: 2, timeouts: 0 });
  });

  test('the probe timer finds a tail that was lost together with its end-of-burst packet', () => {
    let tailLost = false;
    const { time, stats } = sendFrame(({ offset, attempt, frames }) => {
      if (offset !== undefined) tailLost = offset === nth(9) && attempt === 1;
      return tailLost && !frames.includes('ackNow');
    });
    expect(time).toBeLessThan(120);
    expect(stats).toMatchObject({ retransmissions: 1, timeouts: 1 });
  });

  test('the probe timer makes up for a lost final TACK, with no retransmission', () => {
    let dropped = 0;
    const { stats } = sendFrame(() => false, {
      back: { drop: ({ tack }) => tack?.delivered === nth(10) && dropped++ === 0 },
    });
    expect(stats).toMatchObject({ bytesDelivered: nth(10), retransmissions: 0, timeouts: 1 });
  });

  test('an IACK that brings no repair is sent again before the next TACK is due', () => {
    let dropped = 0;
    const back = { drop: ({ tack }: Observed) => tack?.trigger === 'loss' && dropped++ === 0 };
    const { time } = sendFrame(({ offset, attempt }) => offset === nth(3) && attempt === 1, { back });
    expect(time).toBeLessThan(20);
  });

  test('an IACK is repeated only once', () => {
    const back = { drop: ({ tack }: Observed) => tack?.trigger === 'loss' };
    const { tacks } = sendFrame(({ offset, attempt }) => offset === nth(3) && attempt === 1, { back });
    expect(tacks.filter(({ tack }) => tack.trigger === 'loss')).toHaveLength(2);
  });

  test('a gap reported again and again is retransmitted once per round trip', () => {
    let dropped = 0;
    const drop = ({ offset = 0 }: Observed) => offset > WARM_UP && dropped++ === 0;
    const pair = new Pair({ ack: 'tack-paper', forward: { delay: 50, drop } });
    pair.transfer(seededBytes(2 * WARM_UP));
    expect(pair.receiver.tacks.filter(({ tack }) => tack.gaps.length > 0).length).toBeGreaterThanOrEqual(4);
    expect(pair.sender.stats().retransmissions).toBe(1);
  });
});

describe('reordering', () => {
  test('within a quarter of RTTmin is not taken for loss', () => {
    const { stats } = sendFrame(() => false, {
      forward: { extraDelay: ({ offset }) => (offset === nth(3) ? 0.9 : 0) },
    });
    expect(stats.retransmissions).toBe(0);
  });

  test('beyond that is mistaken only until the allowance has grown', () => {
    const pair = new Pair({ forward: { extraDelay: ({ number }) => (number % 50 === 0 ? 8 : 0) } })
      .stream(10)
      .run(3000);
    expect(pair.sender.stats().dataPackets).toBeGreaterThan(3000);
    expect(pair.sender.stats().retransmissions).toBeLessThanOrEqual(2);
  });

  test('however late, holds up later repairs by no more than 50 ms', () => {
    const { time } = sendFrame(({ offset, attempt }) => offset === nth(3) && attempt === 1, {
      forward: { extraDelay: ({ number }) => (number === 1500 ? 200 : 0) },
    });
    expect(time).toBeGreaterThan(50);
    expect(time).toBeLessThan(60);
  });
});

describe('on a lossy path with air to spare', () => {
  const lossy = (loss: number) => new Pair({ forward: { delay: 5, loss } }).stream(15).run(5000);

  test('each repair goes twice from 1.5% loss', () => {
    const copies = (pair: Pair) => pair.sender.stats().retransmissions / pair.receiver.stats().packetsRepaired;
    expect([0.005, 0.05].map((loss) => Math.round(copies(lossy(loss))))).toEqual([1, 2]);
  });

  test('an IACK is repeated within half a round trip under heavy loss, and not under light', () => {
    const quickRepeats = ({ receiver: { tacks } }: Pair) =>
      tacks.filter(
        ({ at, tack }, index) =>
          at > 1000 && tack.trigger === 'loss' && tack.lost.length === 0 && at - tacks[index - 1]!.at < 5,
      ).length;
    expect([quickRepeats(lossy(0.005)), quickRepeats(lossy(0.06)) > 50]).toEqual([0, true]);
  });
});

test('a hole waits 1 ms under tack, and a quarter of RTTmin under tack-paper', () => {
  const drop = ({ offset, attempt }: Observed) => offset === 0 && attempt === 1;
  const waited = (ack: string) => {
    const pair = new Pair({ ack, forward: { delay: 20, drop } });
    pair.transfer(frame);
    return Math.round(pair.receiver.tacks.find(({ tack }) => tack.trigger === 'loss')!.at - 20.4);
  };
  expect([waited('tack'), waited('tack-paper')]).toEqual([1, 10]);
});
