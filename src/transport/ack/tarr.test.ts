import { describe, expect, test } from 'vitest';
import { createOffer, decodeOffer, encodeOffer } from '../handshake/offer.ts';
import { Pair, type PairOptions } from '../testing/pair.ts';
import { seededBytes } from '../testing/random.ts';
import { Reader, Writer } from '../wire/codec.ts';
import { readStreamFrame } from '../wire/stream-frames.ts';
import { writeTarrRequest } from '../wire/tarr-option.ts';
import { TarrReceiver } from './tarr.ts';

const bulk = (options: PairOptions) =>
  new Pair({ ack: 'tarr:16', ...options, forward: { delay: 10, ...options.forward } }).saturate();
const data = (pair: Pair) => pair.sender.sent.filter(({ offset }) => offset !== undefined);
/** The rates asked for, each once, without the zeros. */
const requests = (pair: Pair, from = 0) =>
  data(pair)
    .flatMap(({ at, tarr }) => (tarr && at >= from ? [tarr] : []))
    .filter((rate, at, all) => rate !== all[at - 1]);
const ratio = (pair: Pair, from: number) =>
  data(pair).filter(({ at }) => at > from).length / pair.receiver.sent.filter(({ at }) => at > from).length;

describe('the option', () => {
  test('is laid out as the draft draws it, and its reserved bit is ignored', () => {
    const out = new Writer(Buffer.alloc(10));
    writeTarrRequest(out, 16);
    writeTarrRequest(out, 127);
    expect(out.written().toString('hex')).toBe('fe0500ac20fe0500acfe');
    expect(readStreamFrame(new Reader(Buffer.from('fe0500ac21', 'hex')))).toEqual({ type: 'tarr', rate: 16 });
    expect(() => readStreamFrame(new Reader(Buffer.from('fe0500ad20', 'hex')))).toThrow(/not a TARR request/);
  });

  test('is announced in the handshake, and an offer without that is refused', () => {
    const offer = encodeOffer(createOffer({ ack: 'tarr:8' }));
    expect(offer.subarray(-4).toString('hex')).toBe('fe0400ac');
    expect(decodeOffer(offer)?.ack).toBe('tarr:8');
    expect(decodeOffer(offer.subarray(0, -6))).toBeUndefined();
    expect(encodeOffer(createOffer({ ack: 'every:8' })).toString('hex')).not.toContain('00ac');
  });
});

describe('the sender', () => {
  test.each(['bbr', 'cubic'])('with %s asks for 1 in slow start, and for R after it', (cc) => {
    const pair = bulk({ cc }).run(2000);
    expect([requests(pair)[0], requests(pair).at(-1)]).toEqual([1, 16]);
    expect(ratio(pair, 1000) / 16).toBeCloseTo(1, 1);
    expect(data(pair).filter(({ at, tarr }) => at > 1000 && tarr !== undefined)).toEqual([]);
  });

  test('asks for no more than the peer’s window holds', () => {
    expect(Math.max(...requests(bulk({ receiveWindow: 7000 }).run(3000)))).toBeLessThanOrEqual(5);
  });

  test('asks for no more than its own window, and for less when that shrinks', () => {
    const pair = bulk({ ack: 'tarr:127', cc: 'cubic', forward: { mbps: 10, queue: 10, delay: 10 } }).run(20_000);
    const rates = requests(pair, 1000);
    // The path and its queue hold 31 packets.
    expect(Math.max(...rates)).toBeLessThanOrEqual(36);
    expect(rates.some((rate, at) => rate < rates[at - 1]!)).toBe(true);
  });

  test('stretches ACKs unpaced only where they would be under 1 ms apart', () => {
    const most = (mbps: number) =>
      Math.max(...requests(bulk({ cc: 'cubic:unpaced', forward: { mbps } }).run(1500), 500));
    expect([most(10), most(200)]).toEqual([2, 16]);
  });

  test('asks for 1 on what a timeout resends, then for 2 on new data, and then for R again', () => {
    const pair = bulk({ forward: { outages: [[1500, 2100]] } }).run(4000);
    const firstRepair = data(pair).find(({ attempt }) => attempt! > 1)!;
    expect(firstRepair.tarr).toBe(1);
    expect(requests(pair, firstRepair.at).slice(0, 2)).toEqual([1, 2]);
    expect(data(pair).find(({ at, tarr }) => at > firstRepair.at && tarr === 2)?.attempt).toBe(1);
    expect(requests(pair).at(-1)).toBe(16);
  });

  test('keeps asking for 1 through a timeout’s repairs, and the slow start after them', () => {
    const outages: [number, number][] = [[5000, 6000]];
    const pair = bulk({ cc: 'newreno', forward: { mbps: 20, delay: 25, queue: 60, outages } }).run(9000);
    const repairs = data(pair).filter(({ at, attempt }) => at > 5300 && at < 7000 && attempt! > 1);
    expect(new Set(repairs.slice(0, 20).map(({ tarr }) => tarr))).toEqual(new Set([1]));
    // About half the window that it had, which is where NewReno's slow start ends.
    expect(pair.goodput(7000, 7500)).toBeGreaterThan(6);
  });

  test('ends every burst with R = 0 though R keeps changing', () => {
    const pair = new Pair({ ack: 'tarr:64', cc: 'cubic', forward: { delay: 2, loss: 0.002 } }).stream(10).run(4000);
    const ends = data(pair).filter(({ at, size, attempt }) => at > 1000 && size < 1195 && attempt === 1);
    expect(ends.filter(({ tarr }) => tarr !== 0).length / ends.length).toBeLessThan(0.1);
  });

  test('ends a burst with R = 0, which brings an ACK at once and leaves the rate as it was', () => {
    const pair = new Pair({ ack: 'tarr:16', forward: { delay: 2 } }).stream(20).run(3000);
    // A frame is 36 packets: two ACKs by count, and one for its end.
    expect(ratio(pair, 2000)).toBeCloseTo(12, 0);
    expect(data(pair).filter(({ at, tarr }) => at > 2000 && tarr === 0).length).toBeCloseTo(60, -1);
  });

  test('repeats a request that is lost', () => {
    let lost = 0;
    const pair = bulk({ forward: { drop: ({ tarr }) => tarr === 16 && lost++ < 3 } }).run(2000);
    expect(ratio(pair, 1500) / 16).toBeCloseTo(1, 1);
  });

  test('under tarr:0 asks for an ACK at once on every segment', () => {
    const pair = bulk({ ack: 'tarr:0' }).run(2000);
    expect(new Set(data(pair).map(({ tarr }) => tarr))).toEqual(new Set([0]));
    expect(ratio(pair, 1000)).toBeCloseTo(1, 1);
  });
});

describe('the receiver', () => {
  const pending = (segments: number) => ({ segments, bytes: 1000 * segments, firstAt: 100, lastAt: 110 });
  const room = (window: number) => ({ window, segmentBytes: 1000 });

  test('ignores a request for more than its window', () => {
    const rule = new TarrReceiver();
    rule.onRequest(20, room(19_999));
    expect(rule.dueAt(pending(2), room(100_000))).toBe(100);
    rule.onRequest(20, room(20_000));
    expect([19, 20].map((segments) => rule.dueAt(pending(segments), room(100_000)))).toEqual([300, 100]);
  });

  test('never lets one ACK cover more than a window that has shrunk', () => {
    const rule = new TarrReceiver();
    rule.onRequest(20, room(100_000));
    expect([4, 5].map((segments) => rule.dueAt(pending(segments), room(6000)))).toEqual([300, 100]);
  });

  test('answers reordering at once, whatever the rate', () => {
    let lostAt = 0;
    const drop = ({ at }: { at: number }) => at > 1500 && !lostAt && Boolean((lostAt = at));
    const pair = bulk({ forward: { drop } }).run(2000);
    const duplicates = pair.receiver.sent.filter(({ ack }) => ack?.blocks.length);
    expect(duplicates.length).toBeGreaterThan(90);
  });

  test('answers well within 500 ms when the request for an ACK at once is lost', () => {
    const pair = new Pair({ ack: 'tarr:16', forward: { drop: ({ at, tarr }) => at > 2000 && tarr !== undefined } });
    pair.transfer(seededBytes(5_000_000));
    const start = pair.run(2010 - pair.now).now;
    pair.sender.connection.write(seededBytes(3000));
    const answer = pair.run(450).receiver.sent.find(({ at }) => at > start + 1);
    expect(answer!.at - start).toBeCloseTo(201, -1);
  });
});
