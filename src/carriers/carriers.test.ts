import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { buildConfig, joinNals, splitNals } from '../media/h264.ts';
import { depacketize, packetize } from '../media/rtp-payload.ts';
import { readRadio } from '../net/route.ts';
import { ClockSync } from '../protocol/clock-sync.ts';
import { RTP_PAYLOAD_BYTES } from '../protocol/transports.ts';
import type { CarriedFrame } from '../protocol/video-messages.ts';
import { Player } from '../receiver/playout/player.ts';
import { seededBytes } from '../transport/testing/random.ts';
import { type RtpPacket, RtpPacketizer, RtpReorderBuffer } from './rtp/reorder.ts';
import { SRTP_KEY_BYTES, Srtp } from './rtp/srtp.ts';
import { RecordReader, RecordWriter } from './tcp/records.ts';

const config = buildConfig([Buffer.of(0x67, 66, 0, 31)], [Buffer.of(0x68, 1)]);
const nal = (type: number, bytes: number, seed = bytes) =>
  Buffer.concat([Buffer.of(0x60 | type), seededBytes(bytes - 1, seed)]);
const numbered = (payloads: Buffer[]) => payloads.map((payload, number) => ({ number, payload }));

describe('RFC 6184 payloads', () => {
  test('are laid out as the RFC draws them', () => {
    const payloads = packetize(
      [Buffer.of(0x67, 1), Buffer.of(0x28), Buffer.of(0x65, 1, 2, 3, 4, 5, 6, 7, 8), Buffer.of(0x41, 9)],
      8,
    );
    expect(payloads.map((payload) => payload.toString('hex'))).toEqual([
      '7800026701000128',
      '7c85010203040506',
      '7c450708',
      '4109',
    ]);
  });

  test('fit the limit, and after any loss give only NAL units that were sent, whole and in order', () => {
    fc.assert(
      fc.property(
        fc.array(fc.oneof(fc.integer({ min: 1, max: 120 }), fc.integer({ min: 1, max: 900 }))),
        fc.array(fc.nat(30)),
        (sizes, lost) => {
          const nals = sizes.map((bytes, at) => nal(1, bytes, at));
          const packets = numbered(packetize(nals, 100));
          expect(packets.every(({ payload }) => payload.length <= 100)).toBe(true);
          expect(depacketize(packets)).toEqual(nals);
          const left = nals.values();
          for (const got of depacketize(packets.filter(({ number }) => !lost.includes(number)))) {
            let next = left.next();
            while (!next.done && !next.value.equals(got)) next = left.next();
            expect(next.done).toBe(false);
          }
        },
      ),
    );
  });

  test('are refused as soon as they hold too many NAL units', () => {
    const [payload] = packetize(Array(400).fill(Buffer.of(0x41)), 1400);
    expect(() => depacketize(numbered(Array(200).fill(payload)))).toThrow('more than 65536 NAL units');
  });

  test('of any bytes are read without an error', () => {
    const payload = fc
      .tuple(fc.constantFrom(24, 28, 1, 0), fc.uint8Array({ max: 200 }))
      .map(([type, rest]) => Buffer.of(type, ...rest));
    fc.assert(
      fc.property(fc.array(payload), (payloads) => depacketize(numbered(payloads)).every((each) => each.length > 0)),
    );
  });
});

describe('RTP into the player', () => {
  const frames = Array.from({ length: 100 }, (_, index) => {
    const key = index % 25 === 0;
    return {
      index,
      key,
      dts: 20 * index,
      pts: 20 * index,
      config,
      data: joinNals(
        // Each slice starts with the number of its first macroblock: 0, 1 or 2.
        [0x80, 0x40, 0x60].map((start, slice) =>
          nal(key ? 5 : 1, RTP_PAYLOAD_BYTES, 3 * index + slice).fill(start, 1, 2),
        ),
        config,
      ),
    };
  });

  /** `delayOf` gives a packet's transit, or undefined to lose it. */
  function play(delayOf: (packet: RtpPacket) => number | undefined) {
    const packetizer = new RtpPacketizer();
    const arrivals = frames
      .flatMap((frame) => packetizer.packetsOf(frame))
      .map((packet) => ({ packet, at: packet.frame.dts + (delayOf(packet) ?? Number.NaN) }))
      .filter(({ at }) => !Number.isNaN(at))
      .sort((a, b) => a.at - b.at);
    const shown: (CarriedFrame & { at: number })[] = [];
    let now = 0;
    const player = new Player({
      source: { fps: 50, live: true },
      buffer: 90,
      clock: new ClockSync(),
      onEvent() {},
      onFrame: (frame) => shown.push({ ...frame, at: now }),
    });
    const buffer = new RtpReorderBuffer(player.dueAt);
    // Timers ring a little late, as real ones do.
    for (
      ;
      Number.isFinite(now);
      now = Math.max(now, Math.min(arrivals[0]?.at ?? Number.POSITIVE_INFINITY, buffer.wakeAt + 0.5, player.wakeAt))
    ) {
      while (arrivals[0]?.at === now) buffer.add(arrivals.shift()!.packet, now);
      for (let frame = buffer.take(now); frame; frame = buffer.take(now)) player.receive({ type: 'frame', frame }, now);
      player.play(now);
    }
    player.receive({ type: 'end', given: 100 }, 2200);
    return { shown, summary: player.finish(2200) };
  }

  test('packets reordered within the buffer do no harm', () => {
    const { shown, summary } = play(({ number }) => 5 + (number > 10 && number % 7 === 0 ? 80 : 0));
    expect(shown.map(({ data, config }) => [data, config])).toEqual(frames.map(({ data }) => [data, config]));
    expect(summary).toMatchObject({ stalls: 0, frames: { damaged: 0 } });
  });

  test('a frame that lacks a slice goes on when the next is due, with no stall, and damages all up to the keyframe', () => {
    const { shown, summary } = play(({ frame, first }) => (frame.index === 40 && first ? undefined : 5));
    expect(splitNals(shown[40]!.data, config)).toHaveLength(2);
    expect(shown[40]!.at).toBeCloseTo(41 * 20 + 95.5);
    expect(summary).toMatchObject({
      stalls: 0,
      rebufferRatio: 0,
      macroblockEvents: 1,
      frames: { played: 100, damaged: 10, skipped: 0 },
    });
  });

  test.each([
    ['its SPS and PPS', [0], 0],
    ['those and its first slice', [0, 1], 25],
    ['those and its second slice', [0, 2], 25],
    ['those and its last slice', [0, 3], 25],
  ])('a keyframe that loses %s (packets %j) damages %i frames', (_, lost, damaged) => {
    let at = 0;
    const { summary } = play(({ frame }) => (frame.index === 50 && lost.includes(at++) ? undefined : 5));
    expect([at, summary.frames]).toEqual([4, { played: 100, damaged, skipped: 0 }]);
  });

  test('an outage is a freeze, and what follows is damaged', () => {
    const { summary } = play(({ frame }) => (frame.index >= 30 && frame.index < 45 ? undefined : 5));
    expect(summary).toMatchObject({ stalls: 0, freezes: 1, frames: { played: 85, damaged: 5, skipped: 15 } });
  });

  test('playing starts even if every frame lacks a packet', () => {
    expect(play(({ last }) => (last ? undefined : 5)).summary.frames).toMatchObject({ played: 99, damaged: 99 });
  });
});

describe('SRTP', () => {
  const key = seededBytes(SRTP_KEY_BYTES);
  const packet = (number: number): RtpPacket => ({
    number,
    first: true,
    last: false,
    frame: { sequence: 3, index: 4, dts: 5e7, pts: 5e7 + 40, key: true },
    payload: Buffer.from('a slice of video'),
  });

  test('hides the payload, and opens each packet once, across a rollover and a long outage', () => {
    const [sender, receiver] = [new Srtp(key, 9), new Srtp(key, 9)];
    for (const number of [1, 65_000, 66_000, 65_535, 400_000]) {
      const sealed = sender.seal(packet(number));
      expect([sealed[0], sealed.includes('slice')]).toEqual([0x90, false]);
      expect([receiver.open(sealed, 5e7 - 999), receiver.open(sealed, 5e7)]).toEqual([packet(number), undefined]);
    }
  });

  test('refuses any altered or shortened packet, and another carrier’s key', () => {
    const [sealed, receiver] = [new Srtp(key, 9).seal(packet(1)), new Srtp(key, 9)];
    for (let at = 0; at < sealed.length; at++) {
      expect(receiver.open(Buffer.from(sealed).fill(sealed[at]! ^ 1, at, at + 1), 5e7)).toBeUndefined();
      expect(receiver.open(sealed.subarray(0, at), 5e7)).toBeUndefined();
    }
    expect(new Srtp(seededBytes(SRTP_KEY_BYTES, 2), 9).open(sealed, 5e7)).toBeUndefined();
    expect(receiver.open(sealed, 5e7)).toEqual(packet(1));
  });
});

describe('TCP records', () => {
  const [token, key] = [seededBytes(16), seededBytes(32)];
  const writer = new RecordWriter(key);
  const records = ['first secret', '', 'second secret'].map((text) => writer.seal(Buffer.from(text)));
  const stream = Buffer.concat([token, ...records]);

  test('hide their bytes, and come back however the stream is cut', () => {
    expect(stream.includes('secret')).toBe(false);
    for (let cut = 0; cut < stream.length; cut++) {
      const reader = new RecordReader(token, key);
      expect([...reader.push(stream.subarray(0, cut)), ...reader.push(stream.subarray(cut))].map(String)).toEqual([
        'first secret',
        '',
        'second secret',
      ]);
    }
  });

  test('are refused with another token, altered, repeated or oversized', () => {
    const read =
      (...parts: Buffer[]) =>
      () =>
        new RecordReader(token, key).push(Buffer.concat(parts));
    expect(read(seededBytes(16, 2), records[0]!)).toThrow(/token/);
    expect(read(token, Buffer.from(records[0]!).fill(0, 5, 7))).toThrow(/altered/);
    expect(read(token, records[0]!, records[0]!)).toThrow(/altered/);
    expect(read(token, Buffer.alloc(4, 255))).toThrow(/altered/);
  });
});

test('band, signal and rate are read from what iw and netsh print', () => {
  expect(readRadio('\tSSID: x\n\tfreq: 5180.0\n\tsignal: -52 dBm\n\ttx bitrate: 866.7 MBit/s VHT-MCS 9\n')).toEqual({
    band: '5 GHz',
    signal: '-52 dBm',
    phyRate: '866.7 MBit/s',
  });
  expect(readRadio('  Band   : 2.4 GHz\r\n  Transmit rate (Mbps)  : 144.4\r\n  Signal    : 88%\r\n')).toEqual({
    band: '2.4 GHz',
    signal: '88%',
    phyRate: '144.4 MBit/s',
  });
  expect(readRadio('')).toEqual({});
});
