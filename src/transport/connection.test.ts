import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { CONTROLLER_NAMES } from './congestion/controllers.ts';
import { ACK_POLICY_NAMES } from './schemes.ts';
import { Pair, SENDER_KEYS } from './testing/pair.ts';
import type { Observed } from './testing/path.ts';
import { seededBytes } from './testing/random.ts';
import { PacketKind, PacketSealer } from './wire/packet.ts';

const share = (most: number) => fc.integer({ min: 0, max: most }).map((percent) => percent / 100);
const path = fc.record({
  delay: fc.integer({ min: 0, max: 60 }),
  mbps: fc.integer({ min: 1, max: 300 }),
  queue: fc.integer({ min: 20, max: 400 }),
  loss: share(30),
  duplicate: share(20),
  reorder: fc.record({ share: share(30), by: fc.integer({ min: 0, max: 80 }) }),
  outages: fc.array(
    fc.tuple(fc.nat(3000), fc.nat(1500)).map(([from, length]): [number, number] => [from, from + length]),
    { maxLength: 2 },
  ),
  // From this time on, what is over 1280 bytes with its IP and UDP headers vanishes.
  drop: fc.option(
    fc.nat(1500).map(
      (from) =>
        ({ at, size }: Observed) =>
          at >= from && size > 1252,
    ),
    { nil: undefined, freq: 2 },
  ),
});

const POLICIES = [...ACK_POLICY_NAMES, 'every:1', 'every:2', 'every:16', 'periodic:20', 'tarr:0', 'tarr:16'];
/** A bare name is the same controller as its paced or its unpaced form. */
const CONTROLLERS = CONTROLLER_NAMES.filter((name) => !CONTROLLER_NAMES.includes(`${name}:paced`));
const PAIRS = POLICIES.flatMap((ack) => CONTROLLERS.map((cc) => [ack, cc] as const));

describe.each(PAIRS)('under %s with %s', (ack, cc) => {
  test('the bytes out are the bytes in, both ways, and the connection ends', () => {
    const scenario = fc.record({
      forward: path,
      back: path,
      seed: fc.integer(),
      writes: fc.array(fc.nat(120_000), { maxLength: 6 }),
      replyBytes: fc.nat(60_000),
      receiveWindow: fc.constantFrom(4096, 50_000, 1 << 24),
      readBytes: fc.constantFrom(700, 9000, Number.POSITIVE_INFINITY),
      largestPacket: fc.constantFrom(1200, 1472),
      origin: fc.constantFrom(0, 2 ** 32 - 50),
      clockOffset: fc.constantFrom(0, 3_600_000, 2 ** 32 / 1000 - 100),
      timerTick: fc.constantFrom(0.01, 1, 15.6),
    });
    fc.assert(
      fc.property(scenario, ({ writes, replyBytes, readBytes, ...options }) => {
        const pair = new Pair({ ack, cc, ...options });
        const { sender, receiver } = pair;
        const chunks = writes.map((length, index) => seededBytes(length, index));
        const payload = Buffer.concat(chunks);
        const reply = seededBytes(replyBytes, 99);
        receiver.connection.write(reply);
        receiver.connection.end();
        receiver.reading = false;
        pair.every(20, () => receiver.read(readBytes));
        pair.every(35, () => (chunks.length > 0 ? sender.connection.write(chunks.shift()!) : sender.connection.end()));

        const over = () => [sender, receiver].every(({ connection }) => connection.state === 'closed');
        pair.runUntil(over, 600_000);
        receiver.read();
        expect(receiver.received.equals(payload)).toBe(true);
        expect(sender.received.equals(reply)).toBe(true);
        expect([sender.connection.error, receiver.connection.error]).toEqual([undefined, undefined]);
        expect(receiver.connection.readFinished && sender.connection.writeFinished).toBe(true);
      }),
      { numRuns: Number(process.env.PROPERTY_RUNS ?? (ack.startsWith('tack') && cc === 'bbr' ? 150 : 15)) },
    );
  });
});

describe('flow control', () => {
  test('a reader that stops holds the sender at the window, and loses nothing', () => {
    const pair = new Pair({ receiveWindow: 100_000 });
    const payload = seededBytes(1_000_000);
    pair.receiver.reading = false;
    pair.sender.connection.write(payload);
    pair.run(30_000);
    expect(pair.sender.stats()).toMatchObject({ bytesDelivered: 100_000, bytesUnsent: 900_000, timeouts: 0 });
    expect(pair.sender.sent.filter(({ at }) => at > 20_000).length).toBeLessThan(70);

    pair.receiver.reading = true;
    pair.runUntil(() => pair.receiver.stats().bytesReceived === payload.length);
    expect(pair.receiver.received.equals(payload)).toBe(true);
  });

  function stalledPair(dropWindowIacks: boolean) {
    const pair = new Pair({
      receiveWindow: 100_000,
      back: { drop: ({ tack }) => dropWindowIacks && tack?.trigger === 'window' },
    });
    pair.receiver.reading = false;
    pair.sender.connection.write(seededBytes(150_000));
    pair.run(3000).receiver.reading = true;
    return pair.runUntil(() => pair.receiver.stats().bytesReceived > 100_000);
  }

  test('an IACK reports a full window, and another restarts the sender within a round trip', () => {
    const pair = stalledPair(false);
    const iacks = pair.receiver.tacks.filter(({ tack }) => tack.trigger === 'window');
    expect(iacks.map(({ tack }) => tack.limit - tack.delivered)).toEqual([0, 100_000]);
    expect(pair.now).toBeLessThan(3003);
  });

  test('a lost window IACK is made up for by a probe', () => {
    expect(stalledPair(true).now).toBeLessThan(3300);
  });
});

describe('a connection’s life', () => {
  test('keep-alives hold a quiet connection open, at a few packets a second', () => {
    const pair = new Pair().run(60_000);
    expect([pair.sender.connection.state, pair.receiver.connection.state]).toEqual(['open', 'open']);
    expect(pair.receiver.sent.length / 60).toBeLessThan(5);
  });

  test('a ping follows 500 ms of silence, and 10 s of it end the connection', () => {
    const pair = new Pair({ back: { loss: 1 } }).run(9990);
    const pings = pair.sender.sent.filter(({ frames }) => frames.includes('ackNow'));
    expect(pings.slice(0, 3).map(({ at }) => Math.round(at))).toEqual([500, 1000, 1500]);
    expect(pair.sender.connection.state).toBe('open');
    expect(pair.run(20).sender.connection.error?.code).toBe('IDLE_TIMEOUT');
  });

  test('a lost end mark is repaired like data', () => {
    const pair = new Pair({ forward: { drop: ({ offset, attempt }) => offset === 5000 && attempt === 1 } });
    pair.sender.connection.write(seededBytes(5000));
    pair.sender.connection.end();
    pair.run(200);
    expect(pair.receiver.connection.readFinished).toBe(true);
    expect(pair.sender.stats().retransmissions).toBe(1);
  });

  test('both ends give up after the idle timeout', () => {
    const outages: [number, number][] = [[1000, 1e9]];
    const pair = new Pair({ forward: { outages }, back: { outages }, idleTimeoutMs: 4000 }).stream(5).run(4900);
    expect(pair.sender.connection.state).toBe('open');
    pair.run(200);
    expect([pair.sender.connection.error?.code, pair.receiver.connection.error?.code]).toEqual([
      'IDLE_TIMEOUT',
      'IDLE_TIMEOUT',
    ]);
  });

  test('one direction keeps flowing after the other has ended', () => {
    const pair = new Pair();
    pair.receiver.connection.end();
    pair.run(100);
    expect(pair.sender.connection.readFinished).toBe(true);
    pair.transfer(seededBytes(50_000));
    expect(pair.receiver.received).toHaveLength(50_000);
  });

  test('an abrupt close reaches the peer with its reason, even when the first CLOSE is lost', () => {
    let closes = 0;
    const pair = new Pair({ forward: { drop: ({ frames }) => frames.includes('close') && ++closes === 1 } }).run(10);
    pair.sender.connection.close('out of coffee');
    pair.run(200);
    expect(pair.receiver.connection.error).toMatchObject({
      code: 'CLOSED_BY_PEER',
      message: expect.stringContaining('out of coffee'),
    });
    expect([closes, pair.sender.connection.state]).toEqual([2, 'closed']);
  });

  test('any frames from a peer that holds the keys end in a clean error at worst', () => {
    const frames = fc.tuple(
      fc.constantFrom(1, 2, 3, 4, 8, 9, 10, 0x10, 0x11, 0x13, 0x18, 0x19, 0x77, 0xfe),
      fc.uint8Array({ maxLength: 60 }),
    );
    fc.assert(
      fc.property(
        fc.array(frames, { minLength: 1, maxLength: 8 }),
        fc.constantFrom('tack', ...POLICIES),
        (packets, ack) => {
          const pair = new Pair({ ack });
          const forger = new PacketSealer(7, SENDER_KEYS);
          pair.receiver.connection.write(seededBytes(20_000));
          for (const [type, rest] of packets) {
            pair.receiver.turn(1);
            const out = Buffer.alloc(200);
            const writer = forger
              .begin(out, 0)
              .u8(type)
              .bytes(Buffer.from(rest.map((byte) => (byte < 200 ? byte % 4 : byte))));
            pair.receiver.receive(
              out.subarray(
                0,
                forger.seal(type < 0x10 || type === 0xfe ? PacketKind.stream : PacketKind.feedback, writer, 0, 0),
              ),
            );
          }
          pair.receiver.turn(1);
          expect([undefined, 'PROTOCOL_VIOLATION', 'CLOSED_BY_PEER']).toContain(pair.receiver.connection.error?.code);
        },
      ),
      { numRuns: 1000 },
    );
  });
});
