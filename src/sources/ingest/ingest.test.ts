import fc from 'fast-check';
import { expect, test } from 'vitest';
import { RtpFrames } from '../../media/rtp-frames.ts';
import { packetize } from '../../media/rtp-payload.ts';
import { decodeAmf, encodeAmf } from './amf.ts';
import { MessageType, RtmpReader, rtmpMessage } from './rtmp-chunks.ts';
import { RtmpSession } from './rtmp-session.ts';

const cut = (bytes: Buffer, size: number) =>
  Array.from({ length: Math.ceil(bytes.length / size) }, (_, at) => bytes.subarray(at * size, (at + 1) * size));
const command = (...values: Parameters<typeof encodeAmf>) =>
  rtmpMessage({ type: MessageType.command, time: 0, body: encodeAmf(...values) });
const HANDSHAKE = Buffer.alloc(1 + 2 * 1536, 3);
const video = (bytes: number) => rtmpMessage({ type: MessageType.video, time: 40, body: Buffer.alloc(bytes, 7) });

test('RTMP’s shortened headers and extended times are read as the specification lays them out', () => {
  const chunks = [
    '04 ffffff 000002 09 01000000 01000000 aabb', // Format 0, with an extended time.
    '44 000021 000001 08 cc', // Format 1: a delta, a length and a type.
    '84 000014 dd', // Format 2: only a delta.
    'c4 ee', // Format 3: the same delta again.
    '0006 000005 000001 09 01000000 ff', // Stream 70, in two bytes.
  ];
  const reader = new RtmpReader();
  const messages = cut(Buffer.from(chunks.join('').replaceAll(' ', ''), 'hex'), 1).flatMap((byte) => [
    ...reader.push(byte),
  ]);
  expect(messages.map(({ type, time, body }) => `${type} ${time % 2 ** 24} ${body.toString('hex')}`)).toEqual([
    '9 0 aabb',
    '8 33 cc',
    '8 53 dd',
    '8 73 ee',
    '9 5 ff',
  ]);
});

test('however its bytes are cut, a publisher’s video goes nowhere until it is accepted', () => {
  const bytes = Buffer.concat([
    HANDSHAKE,
    command('connect', 1, { app: 'live' }),
    video(300),
    command('publish', 5, null, 'key'),
    video(300),
  ]);
  fc.assert(
    fc.property(fc.integer({ min: 1, max: 4000 }), fc.boolean(), (size, accept) => {
      const [session, seen] = [new RtmpSession(), [] as string[]];
      for (const piece of cut(bytes, size)) {
        for (const event of session.push(piece)) {
          if (event.type === 'publish' && accept) session.accept();
          if (event.type !== 'reply') seen.push(event.type === 'publish' ? event.name : 'flv');
        }
      }
      expect(seen).toEqual(accept ? ['key', 'flv'] : ['key']);
    }),
  );
});

test('a stranger may not send a large message, and no bytes give video or hang', () => {
  expect(() => [...new RtmpSession().push(Buffer.concat([HANDSHAKE, video(20_000)]))]).toThrow('bad length');
  const junk = fc.array(fc.oneof(fc.constantFrom(0, 0, 0, 1, 3, 20), fc.nat(255)), { maxLength: 200, size: 'max' });
  fc.assert(
    fc.property(junk, (bytes) => {
      decodeAmf(Buffer.from(bytes));
      try {
        return [...new RtmpSession().push(Buffer.concat([HANDSHAKE, Buffer.from(bytes)]))].every(
          ({ type }) => type !== 'flv',
        );
      } catch (error) {
        return error instanceof Error;
      }
    }),
    { numRuns: 1000 },
  );
});

test('WebRTC frames come whole through reordering and a wrap of the numbers, and a packet that never comes is told', () => {
  const nals = (frame: number) => [
    Buffer.of(0x67, 66, 0, 31),
    Buffer.of(0x68, 1),
    Buffer.concat([Buffer.of(0x65, 0x80), Buffer.alloc(300, frame + 1)]),
  ];
  const packets = [0, 1, 2, 3]
    .flatMap((timestamp) =>
      packetize(nals(timestamp), 100).map((payload, at, all) => ({
        payload,
        timestamp,
        marker: at === all.length - 1,
      })),
    )
    .map((packet, at) => ({ ...packet, sequenceNumber: (65_530 + at) % 65_536 }));
  const play = (order: typeof packets, spacing: number) => {
    const frames = new RtpFrames();
    return order
      .flatMap((packet, at) => frames.push(packet, at * spacing))
      .map((each) => (each === 'lost' ? each : `${each.timestamp}:${each.data.length}`));
  };
  fc.assert(
    fc.property(fc.shuffledSubarray(packets.slice(1), { minLength: packets.length - 1 }), (rest) => {
      expect(play([packets[0]!, ...rest, packets[3]!], 1)).toEqual(['0:306', '1:306', '2:306', '3:306']);
    }),
  );
  expect(play(packets.toSpliced(7, 1), 100)).toEqual(['0:306', 'lost', '2:306', '3:306']);
});
