import { describe, expect, test } from 'vitest';
import { Pair, type PairOptions } from '../testing/pair.ts';
import type { Observed } from '../testing/path.ts';
import { seededBytes } from '../testing/random.ts';

const SEGMENT = 1166;
const acksOf = (pair: Pair) => pair.receiver.sent.filter(({ ack }) => ack);

function send(segments: number, drop: (packet: Observed) => boolean = () => false, options: PairOptions = {}) {
  const pair = new Pair({
    ack: 'every:2',
    cc: 'newreno',
    ...options,
    forward: { delay: 10, drop, ...options.forward },
  });
  const time = pair.transfer(seededBytes(segments * SEGMENT));
  return { pair: pair.run(300), time, stats: pair.sender.stats() };
}
const once =
  (...indexes: number[]) =>
  ({ offset, attempt }: Observed) =>
    attempt === 1 && indexes.includes(offset! / SEGMENT);

describe('the delayed ACK', () => {
  test.each([1, 2, 4, 16])('comes once for every %d segments', (count) => {
    const pair = new Pair({ ack: `every:${count}` }).saturate().run(2000);
    expect(pair.sender.stats().dataPackets / acksOf(pair).length / count).toBeCloseTo(1, 1);
    expect(pair.receiver.tacks).toEqual([]);
  });

  test('comes for an odd segment after 40 ms', () => {
    const [first, second] = acksOf(send(3).pair);
    expect([first!.ack!.delivered, second!.ack!.delivered]).toEqual([2 * SEGMENT, 3 * SEGMENT]);
    expect(second!.at - first!.at).toBeCloseTo(40.2, 0);
  });

  test('comes at once for each segment past a gap, and for the one that fills it', () => {
    const acks = acksOf(send(8, once(2), { ack: 'every:16' }).pair).map(({ ack }) => ack!);
    expect(acks.map(({ delivered }) => delivered / SEGMENT)).toEqual([2, 2, 2, 2, 2, 8]);
    expect(acks[4]!.blocks).toEqual([{ start: 3 * SEGMENT, end: 8 * SEGMENT }]);
  });

  test('lists three blocks at most, the newest first', () => {
    const { ack } = acksOf(send(10, once(0, 2, 4, 6, 8)).pair)[4]!;
    expect(ack!.blocks.map(({ start }) => start / SEGMENT)).toEqual([9, 7, 5]);
  });

  test('keeps its ratio when packets arrive in aggregates', () => {
    const pair = new Pair({ ack: 'every:2', forward: { aggregate: 4 } }).saturate().run(1000);
    expect(pair.sender.stats().dataPackets / acksOf(pair).length).toBeCloseTo(2, 0);
  });
});

test('periodic ACKs keep to their clock, loss or no loss', () => {
  const pair = new Pair({ ack: 'periodic:25', forward: { loss: 0.02 } }).saturate().run(3000);
  const times = acksOf(pair).map(({ at }) => at);
  expect(times.length).toBeGreaterThan(110);
  expect(times.filter((at) => Math.round(at) % 25 !== 0)).toEqual([]);
});

describe('the sender, from ACKs alone,', () => {
  test('repairs a loss after three later segments, in a round trip', () => {
    const { time, stats } = send(10, once(3));
    expect(stats).toMatchObject({ retransmissions: 1, timeouts: 0 });
    expect(time).toBeLessThan(33);
  });

  test('waits a quarter of RTTmin where there are fewer', () => {
    const { time, stats } = send(10, once(8));
    expect(stats).toMatchObject({ retransmissions: 1, timeouts: 0 });
    expect(time).toBeGreaterThan(36);
    expect(time).toBeLessThan(39);
  });

  test('finds a lost repair without a timer', () => {
    const { stats } = send(200, ({ offset, attempt }) => offset === 20 * SEGMENT && attempt! <= 2);
    expect(stats).toMatchObject({ retransmissions: 2, timeouts: 0 });
  });

  test('finds a lost tail by a probe, long before a timeout', () => {
    const { time, stats } = send(10, once(8, 9));
    expect(stats).toMatchObject({ retransmissions: 2, timeouts: 1 });
    expect(time).toBeLessThan(120);
  });

  test('backs off through an outage, and starts again from one segment', () => {
    const outages: [number, number][] = [[500, 2500]];
    const pair = new Pair({ ack: 'every:2', cc: 'cubic', forward: { delay: 10, outages } }).saturate().run(5000);
    const times = pair.sender.sent
      .filter(({ at, offset }) => offset !== undefined && at > 700 && at < 3000)
      .map(({ at }) => at);
    expect(times.length).toBeLessThan(5);
    expect((times[2]! - times[1]!) / (times[1]! - times[0]!)).toBeCloseTo(2, 1);
    expect(pair.goodput(4800)).toBeGreaterThan(20);
  });

  test('learns a path’s reordering, and stops repairing what is only late', () => {
    const extraDelay = ({ number }: Observed) => (number % 40 === 0 ? 8 : 0);
    const pair = new Pair({ ack: 'every:2', forward: { delay: 10, extraDelay } }).stream(10).run(4000);
    expect(pair.sender.stats().retransmissions).toBeLessThan(5);
  });

  test('measures the RTT and the rate', () => {
    const stats = new Pair({ ack: 'every:2', forward: { delay: 15, mbps: 20 } }).saturate().run(3000).sender.stats();
    expect(stats.rttMinMs).toBeCloseTo(30.5, 0);
    expect(stats.linkMbps / 20).toBeCloseTo(1, 1);
  });

  test('probes a closed window, in case its opening is lost', () => {
    let open = false;
    let dropped = 0;
    const pair = new Pair({ ack: 'every:2', receiveWindow: 50_000, back: { drop: () => open && dropped++ === 0 } });
    pair.receiver.reading = false;
    pair.sender.connection.write(seededBytes(80_000));
    pair.run(100);
    open = pair.receiver.reading = true;
    expect(pair.runUntil(() => pair.receiver.stats().bytesReceived === 80_000).now).toBeLessThan(400);
  });

  test('grows its packets, and falls back when the path stops carrying them', () => {
    const drop = ({ at, size }: Observed) => at > 500 && size > 1252;
    const pair = new Pair({ ack: 'every:2', largestPacket: 1472, forward: { drop } }).saturate().run(500);
    expect(pair.sender.stats().packetBytes).toBe(1472);
    expect(pair.run(3000).sender.stats().packetBytes).toBe(1252);
    expect(pair.goodput(3000)).toBeGreaterThan(40);
  });
});
