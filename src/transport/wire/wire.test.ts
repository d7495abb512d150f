import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { seededBytes } from '../testing/random.ts';
import { fastestCipher, nodeCipher } from './cipher.ts';
import { expand32, fromStamp, Reader, toStamp, Writer } from './codec.ts';
import { MAX_GAPS, MAX_LOST_RANGES, readFeedbackFrame, type Tack, writeFeedbackFrame } from './feedback-frames.ts';
import { decodeHandshake, encodeHandshake } from './handshake-messages.ts';
import { BASE_PACKET_BYTES, PACKET_OVERHEAD, PacketKind, PacketSealer } from './packet.ts';
import { DATA_HEADER_BYTES } from './stream-frames.ts';

describe('numbers', () => {
  test('varints round-trip', () => {
    fc.assert(
      fc.property(
        fc.maxSafeNat(),
        (value) => new Reader(new Writer(Buffer.alloc(8)).varint(value).written()).varint() === value,
      ),
    );
  });

  test('32-bit numbers and stamps expand past 2^32', () => {
    fc.assert(
      fc.property(
        fc.integer({ min: 2 ** 31, max: 2 ** 45 }),
        fc.integer({ min: -(2 ** 30), max: 2 ** 30 }),
        (value, distance) => {
          expect(expand32(value % 2 ** 32, value + distance)).toBe(value);
          expect(fromStamp(toStamp(value / 1000), (value + distance) / 1000)).toBeCloseTo(value / 1000, 3);
        },
      ),
    );
  });
});

describe('sealed packets', () => {
  const keys = { send: seededBytes(32, 1), receive: seededBytes(32, 2) };
  const opener = () => new PacketSealer(9, { send: keys.receive, receive: keys.send });
  function sealAll(count: number, kind: PacketKind = PacketKind.stream): Buffer[] {
    const sealer = new PacketSealer(9, keys);
    return Array.from({ length: count }, () => {
      const out = Buffer.alloc(100);
      return out.subarray(0, sealer.seal(kind, sealer.begin(out, 0).bytes(Buffer.from('a secret')), 0, 5));
    });
  }

  test('cost at most 36 bytes with a data frame', () => {
    expect(PACKET_OVERHEAD + DATA_HEADER_BYTES).toBeLessThanOrEqual(36);
  });

  test('keep their version 1 layout', () => {
    expect(sealAll(1)[0]?.toString('hex')).toMatchInlineSnapshot(
      `"4000000009000000015b0c5b2d30f8d9025e894f528eff8c7dabcabe4a22f4c263a98d12e5"`,
    );
  });

  test('never repeat a keystream, across numbers or kinds', () => {
    const bodies = [...sealAll(50), ...sealAll(50, PacketKind.feedback)].map((packet) => packet.toString('hex', 9, 21));
    expect(new Set(bodies).size).toBe(100);
  });

  test('are refused with any one bit changed, or cut short', () => {
    const [packet] = sealAll(1) as [Buffer];
    const receiver = opener();
    for (let bit = 0; bit < packet.length * 8; bit++) {
      const altered = Buffer.from(packet);
      altered[bit >> 3]! ^= 1 << (bit & 7);
      expect(receiver.open(altered)).toBeUndefined();
      expect(receiver.open(packet.subarray(0, bit >> 3))).toBeUndefined();
    }
    expect(receiver.open(packet)?.frames.rest().toString()).toBe('a secret');
  });

  test('open once each, in any order', () => {
    const packets = sealAll(40);
    fc.assert(
      fc.property(fc.array(fc.nat(39), { maxLength: 120 }), (order) => {
        const receiver = opener();
        expect(order.filter((index) => receiver.open(packets[index]!))).toEqual([...new Set(order)]);
      }),
    );
  });

  test('are refused when replayed from beyond the window', () => {
    const packets = sealAll(9000);
    const receiver = opener();
    for (const packet of packets) receiver.open(packet);
    expect(packets.filter((packet) => receiver.open(packet))).toEqual([]);
  });

  test('are refused from beyond the window even where a newer packet is still awaited', () => {
    const packets = sealAll(9000);
    const receiver = opener();
    for (const packet of [...packets.slice(0, 500), packets.at(-1)!]) receiver.open(packet);
    expect(packets.slice(0, 500).filter((packet) => receiver.open(packet))).toHaveLength(0);
  });

  test('still open late once the window has wrapped', () => {
    const packets = sealAll(9000);
    const [late] = packets.splice(8900, 1) as [Buffer];
    const receiver = opener();
    for (const packet of packets) receiver.open(packet);
    expect(receiver.open(late)?.number).toBe(8901);
  });

  test('libsodium is in use, and the fallback cipher agrees with it', () => {
    expect(fastestCipher()).not.toBe(nodeCipher);
    const [plain, header, nonce] = [seededBytes(500), seededBytes(9), seededBytes(12)];
    const [bySodium, byNode, opened] = [Buffer.alloc(516), Buffer.alloc(516), Buffer.alloc(500)];
    fastestCipher().seal(bySodium, plain, header, nonce, keys.send);
    nodeCipher.seal(byNode, plain, header, nonce, keys.send);
    expect(byNode).toEqual(bySodium);
    expect(nodeCipher.open(opened, bySodium, header, nonce, keys.send)).toBe(true);
    expect(opened).toEqual(plain);
    expect(nodeCipher.open(opened, bySodium, header, nonce, keys.receive)).toBe(false);
  });
});

describe('frames and messages', () => {
  const ranges = (base: number, count: number, step: number) =>
    Array.from({ length: count }, (_, index) => ({
      start: base + 2 * index * step,
      end: base + (2 * index + 1) * step,
    }));

  test('the largest TACK round-trips, and fits the smallest packet beside a CLOSE', () => {
    const big = 2 ** 48;
    const echo = { stamp: 2 ** 32 - 1, delay: 10_000 };
    const tack: Tack = {
      trigger: 'loss',
      largest: big,
      settled: big - 9000,
      delivered: big,
      limit: big + 2 ** 27,
      lostPackets: big,
      frequencySequence: 2 ** 30,
      lastProbe: big,
      lastLarge: big,
      timing: { newest: echo, quickest: echo },
      rate: { kind: 'train', rate: 125_000 },
      gaps: ranges(big, MAX_GAPS, 2 ** 19),
      highest: big + 2 ** 27,
      lost: ranges(big - 2 ** 27, MAX_LOST_RANGES, 2 ** 21),
    };
    const out = new Writer(Buffer.alloc(4000));
    writeFeedbackFrame(out, { type: 'tack', tack });
    writeFeedbackFrame(out, { type: 'close', reason: 'x'.repeat(500) });
    expect(out.at + PACKET_OVERHEAD).toBeLessThanOrEqual(BASE_PACKET_BYTES);
    expect(readFeedbackFrame(new Reader(out.written()))).toEqual({ type: 'tack', tack });
  });

  test('any datagram is either no handshake message or one that encodes to no more bytes', () => {
    fc.assert(
      fc.property(
        fc.integer({ min: 0, max: 6 }),
        fc.uint8Array({ maxLength: 80, max: 12, size: 'max' }),
        (type, rest) => {
          const datagram = Buffer.from([type, 1, ...rest]);
          const message = decodeHandshake(datagram);
          if (message && message.type !== 'otherVersion')
            expect(encodeHandshake(message).length).toBeLessThanOrEqual(datagram.length);
        },
      ),
      { numRuns: 2000 },
    );
  });
});
