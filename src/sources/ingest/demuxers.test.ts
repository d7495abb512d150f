import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ffmpeg } from '../../../e2e/support/video.ts';
import { flvFrame, flvStart, flvTag } from '../../ffmpeg/flv.ts';
import { START_CODE } from '../../media/annex-b.ts';
import { buildConfig, bytesWithoutFiller, joinNals } from '../../media/h264.ts';
import { isRecoveryPoint } from './elementary.ts';
import { FlvDemuxer } from './flv-demuxer.ts';
import type { Demuxer, Packet } from './packet.ts';
import { mainTracks, TsDemuxer } from './ts-demuxer.ts';
import { readPes, TS_TIME_SPAN, TsPacketReader, TsPacketWriter, writePes } from './ts-packets.ts';
import { SOLE_PID, StreamType, TsTables, type TsTrack, tablesFor } from './ts-tables.ts';

const clip = (format: string, ...options: string[]) =>
  ffmpeg(
    ...['-f', 'lavfi', '-i', 'testsrc2=size=64x64:duration=0.4', '-f', 'lavfi', '-i', 'sine=duration=2'],
    ...['-c:v', 'libx264', '-c:a', 'aac', ...options, '-f', format, '-'],
  );
const CONTAINERS = [
  ['FLV', clip('flv'), () => new FlvDemuxer()],
  ['MPEG-TS', clip('mpegts'), () => new TsDemuxer(new TsTables())],
] as const;
const readAll = (demuxer: Demuxer, pieces: Buffer[]) => [
  ...pieces.flatMap((piece) => demuxer.push(piece)),
  ...demuxer.flush(),
];
const outline = (packets: Packet[]) => packets.map(({ kind, dts, key, size }) => `${kind} ${dts} ${key} ${size}`);
const pictures = (packets: Packet[]) => packets.filter(({ kind }) => kind === 'video');

test.each(CONTAINERS)('%s gives every frame with its times, however it is cut', (_, bytes, open) => {
  const whole = readAll(open(), [bytes]);
  const shown = pictures(whole).map(({ dts, delay }) => dts + delay);
  expect(shown.map((time) => Math.round(time - shown[0]!)).sort((a, b) => a - b)).toEqual(
    Array.from({ length: 10 }, (_, index) => 40 * index),
  );
  fc.assert(
    fc.property(fc.integer({ min: 1, max: 2000 }), (size) => {
      const pieces = Array.from({ length: Math.ceil(bytes.length / size) }, (_, at) =>
        bytes.subarray(at * size, (at + 1) * size),
      );
      expect(outline(readAll(open(), pieces))).toEqual(outline(whole));
    }),
    { numRuns: 15 },
  );
});

test.each(CONTAINERS)('damaged %s gives packets that can be written again, and no error', (_, bytes, open) => {
  const damage = fc.array(fc.tuple(fc.oneof(fc.nat(900), fc.nat(bytes.length - 1)), fc.nat(255)), { size: 'medium' });
  fc.assert(
    fc.property(damage, (changes) => {
      const damaged = Buffer.from(bytes);
      for (const [at, value] of changes) damaged[at] = value;
      for (const packet of readAll(open(), [damaged])) {
        expect(Number.isFinite(packet.dts)).toBe(true);
        Buffer.concat([packet.header(25), packet.bytesAt(1000)]);
      }
    }),
  );
});

test('a frame in MPEG-TS is given without waiting for the next', () => {
  const bytes = clip('mpegts', '-an', '-frames:v', '1');
  expect(new TsDemuxer(new TsTables()).push(bytes)).toHaveLength(1);
});

test('frames that end in filler, as at a constant bitrate, keep their own times', () => {
  const constant = ['-b:v', '300k', '-maxrate', '300k', '-bufsize', '30k', '-x264-params', 'nal-hrd=cbr'];
  const [flv, ts] = CONTAINERS.map(([name, , open]) =>
    pictures(readAll(open(), [clip(name === 'FLV' ? 'flv' : 'mpegts', '-an', '-threads', '1', ...constant)])),
  );
  const times = (packets: Packet[] = []) =>
    packets.map(({ dts, delay }) => [Math.round(dts - packets[0]!.dts), Math.round(delay)]);
  expect(ts?.some(({ unit }) => bytesWithoutFiller(unit!.data, unit!.config) < unit!.data.length)).toBe(true);
  expect(times(ts)).toEqual(times(flv));
});

test('times in MPEG-TS run on past their 33 bits', () => {
  const bytes = clip('mpegts', '-output_ts_offset', String(TS_TIME_SPAN / 1000 - 1.6));
  const times = pictures(readAll(new TsDemuxer(new TsTables()), [bytes])).map(({ dts }) => dts);
  expect(times[0]).toBeLessThan(TS_TIME_SPAN);
  expect(times.at(-1)! - times[0]!).toBeCloseTo(360);
});

test('a PES packet of any size is read as it was written', () => {
  fc.assert(
    fc.property(fc.oneof(fc.nat(600), fc.constant(70_000)), fc.nat(95_000_000), (size, dts) => {
      const pes = { streamId: 0xe0, dts, pts: dts + 80, data: Buffer.alloc(size, 7) };
      const packets = new TsPacketReader().push(new TsPacketWriter(0x100).write(writePes(pes)));
      const read = readPes(Buffer.concat(packets.map(({ payload }) => payload)));
      expect({ ...read, data: read?.data.equals(pes.data) }).toEqual({ ...pes, data: true });
    }),
  );
});

test('a picture gets its own programme’s sound, and a description of it only as a last resort', () => {
  const listed = (kind: TsTrack['kind'], pid: number, secondary = false): TsTrack => {
    return { kind, pid, secondary, type: 0, descriptors: Buffer.alloc(0) };
  };
  const programmes = [
    [listed('audio', 1)],
    [listed('video', 2), listed('audio', 3)],
    [listed('audio', 4, true), listed('video', 5), listed('audio', 6), listed('audio', 7)],
  ];
  const pids = (from: TsTrack[][], video?: number) => mainTracks(from, video).map(({ pid }) => pid);
  expect(pids(programmes)).toEqual([2, 3]);
  expect(pids(programmes, 5)).toEqual([5, 6, 7, 4]);
  expect(pids(programmes.slice(0, 1))).toEqual([1]);
});

test.each([
  ['the first sound track', [], '257'],
  ['the second, if the first describes the picture', ['-disposition:a:0', 'visual_impaired'], '258'],
  ['the second, if the first sends nothing', ['-filter:a:0', 'aselect=0'], '258'],
])('of two, it plays %s', (_, options, pid) => {
  const bytes = clip('mpegts', '-map', '0', '-map', '1', '-map', '1', '-metadata:s:a', 'language=eng', ...options);
  const sounds = readAll(new TsDemuxer(new TsTables()), [bytes]).filter(({ kind }) => kind === 'audio');
  expect([...new Set(sounds.map(({ format }) => format.split(' ')[0]))]).toEqual([pid]);
});

test('tracks are followed when the tables change', () => {
  const moved = clip('mpegts', '-mpegts_start_pid', '0x300', '-mpegts_pmt_start_pid', '0x200');
  const packets = readAll(new TsDemuxer(new TsTables()), [CONTAINERS[1][1], moved]);
  expect(pictures(packets)).toHaveLength(20);
  expect(packets.at(-1)?.format).toMatch(/^769 /);
});

const sps = (level: number) => Buffer.of(0x67, 66, 0, level, 0x80);
const PPS = Buffer.of(0x68, 0x80);
const CONFIG = buildConfig([sps(30)], [PPS]);

test('in MPEG-TS, a frame that is too large for one PES packet is put together again', () => {
  const slice = (bytes: number) => Buffer.concat([Buffer.of(0x65, 0x88), Buffer.alloc(bytes - 2, 7)]);
  const writer = new TsPacketWriter(SOLE_PID);
  const sizes = [150_000, 64_000, 100, 64_000];
  const frames = sizes.map((size, index) => {
    const bytes = Buffer.concat([sps(30), PPS, slice(size)].flatMap((nal) => [START_CODE, nal]));
    return Array.from({ length: Math.ceil(bytes.length / 65_500) }, (_, at) => {
      const dts = at === 0 ? 40 * index : undefined;
      return writer.write(
        writePes({ streamId: 0xe0, dts, pts: dts, data: bytes.subarray(65_500 * at, 65_500 * (at + 1)) }),
      );
    });
  });
  const tables = tablesFor({
    kind: 'video',
    pid: SOLE_PID,
    type: StreamType.h264,
    descriptors: Buffer.alloc(0),
    secondary: false,
  });
  expect(outline(readAll(new TsDemuxer(new TsTables()), [tables, ...frames.flat()]))).toEqual(
    sizes.map((size, index) => `video ${40 * index} true ${4 + size}`),
  );
});

test('in FLV, a size that only a keyframe tells of changes the configuration', () => {
  const keyframe = (dts: number, ...sets: Buffer[]) =>
    flvFrame({ dts, pts: dts, key: true, data: joinNals([...sets, Buffer.of(0x65, 0x88)], CONFIG) });
  const packets = readAll(new FlvDemuxer(), [flvStart(CONFIG, 25), keyframe(0), keyframe(40, sps(31), PPS)]);
  expect(packets.map(({ unit }) => unit?.config)).toEqual([CONFIG, buildConfig([sps(31)], [PPS])]);
  expect(packets[0]?.format).not.toBe(packets[1]?.format);
});

test('Enhanced RTMP’s main track is handed on with its configuration, and further tracks are left out', () => {
  const tag = (first: number, rest: string) => flvTag(9, 0, Buffer.concat([Buffer.of(first), Buffer.from(rest)]));
  const [config, frame] = [tag(0x90, 'hvc1 config'), tag(0x93, 'hvc1 frame')];
  const packets = readAll(new FlvDemuxer(), [Buffer.alloc(13), config, tag(0x96, '\0hvc1 other'), frame]);
  expect(packets.map(({ header, bytesAt }) => Buffer.concat([header(25).subarray(13), bytesAt(0)]))).toEqual([
    Buffer.concat([config, frame]),
  ]);
});

test('a recovery point is found behind other SEI messages', () => {
  const found = (sei: string) =>
    isRecoveryPoint({ key: false, config: CONFIG, data: joinNals([Buffer.from(sei, 'hex')], CONFIG) });
  expect(found('06' + '000300000301' + '0601c4' + '80')).toBe(true);
  expect(found('06' + '01020606' + '80')).toBe(false);
});
