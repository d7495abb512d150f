import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { seededBytes, seededRandom } from '../transport/testing/random.ts';
import { CHUNK_BYTES, Channel, ChunkReader, chunksOf } from './chunks.ts';
import { ClockSync } from './clock-sync.ts';
import { decodeControl, encodeControl } from './control-messages.ts';
import { encodeVideoMessage, VideoMessageReader } from './video-messages.ts';

describe('chunks', () => {
  test('come back as the same messages however the stream is cut', () => {
    const message = fc.record({
      channel: fc.constantFrom(Channel.control, Channel.video),
      bytes: fc.oneof(fc.nat(40_000), fc.constant(CHUNK_BYTES)),
    });
    fc.assert(
      fc.property(fc.array(message, { maxLength: 5 }), fc.integer({ min: 50, max: 20_000 }), (messages, cut) => {
        const sent = messages.map(({ channel, bytes }) => ({ channel, body: seededBytes(bytes, bytes) }));
        const stream = Buffer.concat(sent.flatMap(({ channel, body }) => chunksOf(channel, body)));
        const reader = new ChunkReader();
        const got = Array.from({ length: Math.ceil(stream.length / cut) }, (_, at) =>
          reader.push(stream.subarray(at * cut, (at + 1) * cut)),
        ).flat();
        expect(got.map(({ channel, body }, at) => channel === sent[at]?.channel && body.equals(sent[at].body))).toEqual(
          sent.map(() => true),
        );
      }),
    );
  });

  test('of an unknown channel are skipped, and a message over its limit is refused', () => {
    expect(new ChunkReader().push(Buffer.of(0x80 | 9, 0, 1, 42))).toEqual([]);
    expect(() => new ChunkReader().push(Buffer.concat(chunksOf(Channel.control, Buffer.alloc(70_000))))).toThrow(
      /limit/,
    );
  });
});

describe('video messages', () => {
  test('round-trip, and a frame keeps the configuration of its keyframe', () => {
    const key = {
      key: true,
      sequence: 2 ** 40,
      index: 2 ** 41,
      dts: 1e10 + 0.25,
      pts: 1e10 + 66.25,
      config: Buffer.of(1, 2),
      data: Buffer.of(3),
      incomplete: false,
    };
    const reader = new VideoMessageReader();
    for (const message of [
      { type: 'frame', frame: key },
      { type: 'frame', frame: { ...key, key: false } },
      { type: 'still', time: 7.5 },
      { type: 'end', given: 9 },
    ] as const) {
      expect(reader.read(encodeVideoMessage(message))).toEqual(message);
    }
  });

  test('of any bytes are read with finite times, skipped, or refused by name', () => {
    fc.assert(
      fc.property(fc.nat(4), fc.uint8Array({ maxLength: 40, size: 'max' }), (type, rest) => {
        let read: unknown;
        try {
          read = new VideoMessageReader().read(Buffer.of(type, ...rest));
        } catch (error) {
          expect((error as Error).message).toMatch(/malformed/);
        }
        expect(JSON.stringify(read ?? {})).not.toContain('null');
      }),
      { numRuns: 1000 },
    );
  });
});

describe('control messages', () => {
  test('lose any escape sequences in another device’s name', () => {
    expect(decodeControl(encodeControl('hello', { v: 1, name: '\x1b[2Jphone\n' }))).toEqual({
      type: 'hello',
      body: { v: 1, name: '[2Jphone' },
    });
  });

  test('of a later version are skipped, and malformed ones are refused', () => {
    for (const type of ['volume', 'constructor'])
      expect(decodeControl(Buffer.from(JSON.stringify({ type })))).toBeUndefined();
    for (const text of ['', 'null', '{"type":"project","fps":0}'])
      expect(() => decodeControl(Buffer.from(text))).toThrow(/message/);
  });
});

test('the clock estimate ignores exchanges that met a queue, and finds the drift', () => {
  const [clock, random] = [new ClockSync(), seededRandom(1)];
  const peer = (time: number) => 3_600_000 + time * (1 + 80e-6);
  for (let now = 0; now < 300_000; now += 1000) {
    const queued = now > 100_000 && now < 150_000 ? 80 : random() < 0.6 ? 40 * random() : 0;
    clock.add(now, peer(now + 2), now + 4 + queued);
  }
  expect(clock.toLocal(peer(300_000))).toBeCloseTo(300_000, 0);
  expect(clock.withoutDrift(peer(400_000)) - clock.withoutDrift(peer(300_000))).toBeCloseTo(100_000, 0);
});
