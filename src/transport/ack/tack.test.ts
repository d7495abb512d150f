import { describe, expect, test } from 'vitest';
import { Pair, type PairOptions } from '../testing/pair.ts';
import { seededBytes } from '../testing/random.ts';
import { ackParametersOf, createAckPolicy } from './policies.ts';

/** Feedback packets a second, once Startup is over. */
function frequency(pair: Pair): number {
  return pair.run(6000).receiver.tacks.filter(({ at }) => at >= 4000).length / 2;
}
const bulk = (options: PairOptions) => new Pair(options).saturate();

describe('TACK frequency', () => {
  test('is β per RTTmin when the rate is high (Eq. 4)', () => {
    const perSecond = frequency(bulk({ ack: 'tack-paper', forward: { delay: 20, mbps: 20 } }));
    expect(perSecond).toBeGreaterThan(0.9 * 100);
    expect(perSecond).toBeLessThanOrEqual(100);
  });

  test('is one per L packets when the rate is low (Eq. 4)', () => {
    const pair = new Pair({ ack: 'tack-paper' });
    pair.run(1).every(10, () => pair.sender.connection.write(Buffer.alloc(1000)));
    expect(frequency(pair)).toBeCloseTo(50, -0.5);
  });

  test('has a floor under its interval on a LAN, where Eq. 4 alone acknowledges like TCP', () => {
    const forward = { delay: 0.5, mbps: 20 };
    expect(frequency(bulk({ ack: 'tack-paper', forward }))).toBeGreaterThan(800);
    expect(frequency(bulk({ ack: 'tack', forward }))).toBeLessThanOrEqual(50);
  });

  test('is higher in Startup', () => {
    const { receiver } = bulk({ forward: { mbps: 100 } }).run(50);
    expect(receiver.tacks.length).toBeGreaterThanOrEqual(7);
  });

  test('is no more than four times as high in Startup, and so well under one per packet', () => {
    const { receiver } = bulk({ forward: { mbps: 100 } }).run(50);
    expect(receiver.tacks.length).toBeLessThanOrEqual(50 / 5);
  });

  test('stays high for ten round trips of Startup when they outlast 150 ms', () => {
    const pair = new Pair({ forward: { delay: 40 } });
    pair.every(2, () => pair.sender.connection.write(Buffer.alloc(500)));
    expect(pair.run(750).sender.stats().ackIntervalMs).toBeCloseTo(5, 0);
    expect(pair.run(200).sender.stats().ackIntervalMs).toBeCloseTo(20, 0);
  });

  test('comes down even for a flow too thin ever to leave Startup', () => {
    const pair = new Pair();
    expect(frequency(pair.every(2, () => pair.sender.connection.write(Buffer.alloc(500))))).toBeLessThanOrEqual(50);
  });

  test('follows RTTmin, by an IACK from the sender that is repeated if lost', () => {
    let dropped = 0;
    const forward = {
      delay: 40,
      mbps: 10,
      drop: ({ at, frequency }: { at: number; frequency?: unknown }) => at > 4000 && !!frequency && dropped++ === 0,
    };
    const pair = new Pair({ ack: 'tack-paper', forward }).stream(5).run(4000);
    expect(pair.sender.stats().ackIntervalMs).toBeCloseTo(20, 0);
    const before = pair.receiver.tacks.filter(({ at }) => at > 3000).length;
    pair.sender.path.options.delay = pair.receiver.path.options.delay = 5;
    pair.run(2000);
    expect(dropped).toBeGreaterThanOrEqual(2);
    expect(pair.receiver.tacks.filter(({ at }) => at > 5000).length).toBeGreaterThan(2.5 * before);
  });

  test('comes down when RTTmin more than doubles', () => {
    const pair = new Pair({ ack: 'tack-paper', forward: { delay: 5 } }).stream(2).run(1000);
    expect(pair.sender.stats().ackIntervalMs).toBeCloseTo(2.5, 0);
    pair.sender.path.options.delay = pair.receiver.path.options.delay = 40;
    expect(pair.run(11_000).sender.stats().ackIntervalMs).toBeCloseTo(20, 0);
  });

  test('the interval runs from the first unacknowledged packet, so no TACK meets the start of a frame', () => {
    const pair = new Pair();
    pair.transfer(seededBytes(2_000_000));
    const start = pair.run(300).now;
    pair.transfer(seededBytes(10_000));
    const tacks = pair.run(100).receiver.tacks.filter(({ at }) => at >= start);
    expect(tacks.map(({ at }) => Math.round(at - start))).toEqual([21]);
  });

  test('a lone packet waits a whole interval when that is longer than 40 ms', () => {
    const policy = createAckPolicy('tack', ackParametersOf('tack')!);
    expect(policy.dueAt({ packets: 1, firstAt: 1000 }, { interval: 75, packets: 2, gaps: 32, rttMin: 300 })).toBe(1075);
  });

  test('an odd last packet is acknowledged after the longest TACK delay, with no probe', () => {
    const pair = new Pair();
    pair.transfer(seededBytes(2_000_000));
    pair.run(300).transfer(seededBytes(10));
    const arrivedAt = pair.now;
    pair.runUntil(() => pair.sender.stats().bytesDelivered === 2_000_010);
    expect(pair.now - arrivedAt).toBeCloseTo(41, 0);
    expect(pair.sender.stats().timeouts).toBe(0);
  });
});

describe('rich TACKs', () => {
  const path = { rttMin: 200, bandwidth: 25_000, packetBytes: 1250, dataLoss: 0.05, startingUp: false };
  const gaps = (name: string, ackLoss: number) =>
    createAckPolicy(name, ackParametersOf(name)!).request({ ...path, ackLoss }).gaps;

  test('list ρ·ρ′·bdp/MSS gaps once that is more than Q (Eq. 5)', () => {
    expect([gaps('tack-paper', 0.01), gaps('tack-paper', 0.125), gaps('tack-poor', 0.125)]).toEqual([4, 25, 1]);
  });

  test('grow on a path that loses ACKs, and list the oldest gaps first', () => {
    const longest = (loss: number) => {
      const pair = bulk({ ack: 'tack-paper', forward: { delay: 100, mbps: 40, loss: 0.05 }, back: { loss } }).run(4000);
      for (const { tack } of pair.receiver.tacks) expect(tack.gaps[0]?.start ?? tack.delivered).toBe(tack.delivered);
      return Math.max(...pair.receiver.tacks.map(({ tack }) => tack.gaps.length));
    };
    expect(longest(0)).toBe(4);
    expect(longest(0.3)).toBeGreaterThan(8);
  });

  test('keep data moving under ACK loss, where poor ones stall', () => {
    const goodput = (ack: string) =>
      bulk({ ack, receiveWindow: 4_000_000, forward: { delay: 100, mbps: 40, loss: 0.02 }, back: { loss: 0.2 } })
        .run(12_000)
        .goodput(4000);
    expect(goodput('tack')).toBeGreaterThan(30);
    expect(goodput('tack-poor')).toBeLessThan(20);
  });
});
