import { readFileSync, writeFileSync } from 'node:fs';
import type { ServerResponse } from 'node:http';
import { dirname, join } from 'node:path';
import { PassThrough } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { deflateSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { scratch } from '../../../e2e/support/commands.ts';
import { serveHttp } from '../../../e2e/support/http.ts';
import { ffmpeg, makeVideo } from '../../../e2e/support/video.ts';
import { startFfmpeg } from '../../ffmpeg/ffmpeg.ts';
import { chooseFormat, DEFAULT_LIMIT } from '../../media/format.ts';
import { filtersFor } from '../capture/filters.ts';
import { whyNotCopy } from '../copyable.ts';
import { inspect, type Media } from './inspect.ts';
import { locate } from './location.ts';
import { readPhotoMetadata } from './photo-metadata.ts';
import { Replay } from './replay.ts';

const H264 = ['-c:v', 'libx264', '-preset', 'ultrafast', '-g', '10'];
const ONE = ['-frames:v', '1'];
const SIDE = 16;
const TOP_LEFT = 'color=black:s=160x90:d=0.4,drawbox=w=80:h=45:c=white:t=fill';
const PATTERN = 'testsrc2=s=160x90';
const near = (values: number[], within = 4) =>
  values.map((value) => expect.toSatisfy((got: number) => Math.abs(got - value) <= within, `near ${value}`));
const RUST = near([200, 60, 40]);
const rust = (matrix: string, size = '160x90') =>
  `color=0xC83C28:s=${size}:d=0.4,format=gbrp,scale=out_color_matrix=${matrix},format=yuv420p`;

const open = async (source: string) => inspect(await locate(source));

function file(name: string, ...parts: (Buffer | string)[]): string {
  const path = join(scratch(), name);
  writeFileSync(path, Buffer.concat(parts.map((part) => Buffer.from(part))));
  return path;
}

const joined = (...parts: string[]) => file('joined.ts', ...parts.map((part) => readFileSync(part)));

async function read({ location }: Media, options: string[]): Promise<Buffer> {
  const output = { url: 'pipe:1', options };
  const reader = await startFfmpeg({ purpose: 'read', input: location.input, output, readLater: true });
  const [bytes] = await Promise.all([buffer(reader.stdout), reader.exited]);
  return bytes;
}

/** Its frames as they are sent, shrunk to a few pixels of RGB. */
async function framesOf(media: Media, most = 1000) {
  const filters = filtersFor(
    { kind: 'file', video: media.video },
    chooseFormat(media.video, {}, DEFAULT_LIMIT),
    'null',
  );
  const shrink = `scale=${SIDE}:${SIDE}:in_color_matrix=bt709:flags=neighbor+full_chroma_int+accurate_rnd,format=rgb24`;
  const bytes = await read(media, [
    ...['-filter_complex', `[0:${media.video.streamIndex}]${filters},${shrink}[out]`, '-map', '[out]'],
    ...['-frames:v', String(most), '-fps_mode', 'passthrough', '-f', 'rawvideo'],
  ]);
  return Array.from({ length: bytes.length / (3 * SIDE * SIDE) }, (_, index) => {
    const at = (x: number, y: number) => [...bytes.subarray(3 * ((index * SIDE + y) * SIDE + x)).subarray(0, 3)];
    const corners = {
      'top left': at(1, 1),
      'top right': at(14, 1),
      'bottom left': at(1, 14),
      'bottom right': at(14, 14),
    };
    return {
      centre: at(8, 8),
      white: Object.entries(corners)
        .filter(([, rgb]) => rgb[1]! > 128)
        .map(([name]) => name),
    };
  });
}

function pngWith(png: string, type: string, data: Buffer): string {
  const [bytes, length] = [readFileSync(png), Buffer.alloc(4)];
  length.writeUInt32BE(data.length);
  // ffmpeg does not check a chunk's CRC.
  return file('a.png', bytes.subarray(0, 33), length, type, data, Buffer.alloc(4), bytes.subarray(33));
}

const exif = (code: number) => Buffer.from(`4d4d002a0000000800010112000300000001000${code}000000000000`, 'hex');

function jpegWith(jpeg: string, marker: number, ...parts: Buffer[]): string {
  const [bytes, data] = [readFileSync(jpeg), Buffer.concat(parts)];
  const header = Buffer.of(0xff, marker, (data.length + 2) >> 8, (data.length + 2) & 255);
  return file('a.jpg', bytes.subarray(0, 2), header, data, bytes.subarray(2));
}

function displayP3Profile(): Buffer {
  const colorants = { rXYZ: [0.5151, 0.2412, -0.0011], gXYZ: [0.292, 0.6922, 0.0419], bXYZ: [0.1571, 0.0666, 0.7841] };
  const profile = Buffer.alloc(228);
  profile.writeUInt32BE(profile.length);
  profile.write('mntrRGB XYZ ', 12);
  profile.write('acsp', 36);
  profile.writeUInt32BE(3, 128);
  for (const [index, [tag, xyz]] of Object.entries(colorants).entries()) {
    const [entry, data] = [132 + 12 * index, 168 + 20 * index];
    profile.write(tag, entry);
    profile.writeUInt32BE(data, entry + 4);
    profile.writeUInt32BE(20, entry + 8);
    profile.write('XYZ ', data);
    for (const [axis, value] of xyz.entries()) profile.writeInt32BE(Math.round(65536 * value), data + 8 + 4 * axis);
  }
  return profile;
}

describe('orientation', () => {
  test.for<[string, number[], string, number]>([
    ['a vertical flip', [1, 0, 0, -1], 'bottom left', 160],
    ['a turn and a flip', [0, -1, -1, 0], 'bottom right', 90],
  ])('a display matrix with %s is followed, and not copied', async ([, matrix, corner, width]) => {
    const bytes = readFileSync(makeVideo('a.mp4', TOP_LEFT, ...H264));
    for (const [index, offset] of [44, 48, 56, 60].entries())
      bytes.writeInt32BE(65536 * matrix[index]!, bytes.lastIndexOf('tkhd') + offset);
    const media = await open(file('a.mp4', bytes));
    expect(media.video.width).toBe(width);
    expect((await framesOf(media))[0]?.white).toEqual([corner]);
    expect(whyNotCopy(media.video)).toMatch(/turned or mirrored/);
  });

  test('H.264’s own message turns every frame, not only the one that carries it', async () => {
    const media = await open(
      makeVideo('a.mp4', TOP_LEFT, ...H264, '-bsf:v', 'h264_metadata=display_orientation=insert:rotate=90'),
    );
    expect(media.video).toMatchObject({ width: 90, height: 160 });
    expect((await framesOf(media)).map(({ white }) => white)).toEqual(Array(10).fill(['bottom left']));
    expect(whyNotCopy(media.video)).toMatch(/turned/);
  });

  test.for<[number, string]>([
    [2, 'top right'],
    [7, 'bottom right'],
    [8, 'bottom left'],
  ])('a JPEG with EXIF orientation %i is upright', async ([code, corner]) => {
    const photo = jpegWith(makeVideo('a.jpg', TOP_LEFT, ...ONE), 0xe1, Buffer.from('Exif\0\0'), exif(code));
    expect((await framesOf(await open(photo)))[0]?.white).toEqual([corner]);
  });

  test('a PNG is turned by its EXIF', async () => {
    const media = await open(pngWith(makeVideo('a.png', TOP_LEFT, ...ONE), 'eXIf', exif(6)));
    expect(media.video).toMatchObject({ width: 90, height: 160 });
    expect((await framesOf(media))[0]?.white).toEqual(['top right']);
  });

  test('an AVIF is turned, and then mirrored', () => {
    const head = Buffer.from('\0\0\0\x0cftypavif\0\0\0\x1aipco\0\0\0\tirot\x01\0\0\0\timir\x01', 'latin1');
    expect(readPhotoMetadata(head).orientation).toEqual({ transpose: true, hflip: true, vflip: true });
  });
});

describe('colour', () => {
  // Each is sRGB's 200 60 40, in those primaries.
  test.for([
    ['bt2020', '0xA95536', 'bt2020nc'],
    ['smpte432', '0xB94A34', 'bt709'],
  ] as const)('%s without HDR is converted, and not copied', async ([primaries, colour, matrix]) => {
    const source = rust(matrix.replace('nc', '')).replace('0xC83C28', colour);
    const media = await open(
      makeVideo(
        'a.mp4',
        `${source},setparams=color_primaries=${primaries}:colorspace=${matrix}`,
        ...H264,
        '-color_primaries',
        primaries,
        '-colorspace',
        matrix,
      ),
    );
    expect((await framesOf(media))[0]?.centre).toEqual(near([200, 60, 40], 6));
    expect(whyNotCopy(media.video)).toMatch(/not those of BT.709/);
  });

  test.for(['png', 'jpg'])('a %s with a Display P3 profile is converted', async (type) => {
    const plain = makeVideo(`a.${type}`, 'color=0xB94733:s=160x90,format=rgb24', ...ONE, '-q:v', '1');
    const photo =
      type === 'png'
        ? pngWith(plain, 'iCCP', Buffer.concat([Buffer.from('P3\0\0'), deflateSync(displayP3Profile())]))
        : jpegWith(plain, 0xe2, Buffer.from('ICC_PROFILE\0\x01\x01'), displayP3Profile());
    expect((await framesOf(await open(photo)))[0]?.centre).toEqual(RUST);
  });

  test('a damaged profile counts as none, or gives finite factors', () => {
    const profile = displayP3Profile();
    fc.assert(
      fc.property(
        fc.array(fc.tuple(fc.nat(profile.length - 1), fc.nat(255))),
        fc.nat(2 * profile.length),
        (changes, length) => {
          const damaged = Buffer.from(profile);
          for (const [at, byte] of changes) damaged[at] = byte;
          expect(
            readPhotoMetadata(damaged.subarray(0, length))
              .gamut?.flat()
              .filter((factor) => !Number.isFinite(factor)) ?? [],
          ).toEqual([]);
        },
      ),
    );
  });

  test('full range is copied if the bitstream tells of it, and not if only the container does', async () => {
    const tagged = makeVideo('a.mkv', `${rust('bt601:out_range=pc')}`, ...H264, '-color_range', 'pc');
    const untagged = makeVideo(
      'a.mkv',
      `${rust('bt601:out_range=pc')},setparams=range=unknown:colorspace=unknown`,
      ...H264,
    );
    const relabelled = join(scratch(), 'b.mkv');
    ffmpeg('-i', untagged, '-c', 'copy', '-color_range', 'pc', relabelled);
    expect(whyNotCopy((await open(tagged)).video)).toBeUndefined();
    const media = await open(relabelled);
    expect(whyNotCopy(media.video)).toMatch(/only its container/);
    expect((await framesOf(media))[0]?.centre).toEqual(RUST);
  });

  test.for(['libvpx', 'libvpx-vp9'])('WebM from %s is transparent over black', async (codec) => {
    const source = 'color=0xC83C28@0.5:s=160x90:d=0.2,format=rgba,format=yuva420p';
    const media = await open(makeVideo('a.webm', source, '-c:v', codec, '-auto-alt-ref', '0'));
    expect((await framesOf(media))[0]?.centre).toEqual(near([100, 30, 20]));
  });
});

describe('a change in mid-stream', () => {
  test.for<[string, string, string]>([
    ['SD to HD', rust('bt601'), rust('bt709', '1280x720')],
    ['HD to SD', rust('bt709', '1280x720'), rust('bt601')],
  ])('from untagged %s keeps the colours', async ([, ...sources]) => {
    const parts = sources.map((source) => makeVideo('a.ts', `${source},setparams=colorspace=unknown`, ...H264));
    const frames = await framesOf(await open(joined(...parts)));
    expect(frames[0]?.centre).toEqual(RUST);
    expect(frames.at(-1)?.centre).toEqual(RUST);
  });

  test('of shape, at the same size, is letterboxed', async () => {
    const parts = ['1', '1/2'].map((shape) => makeVideo('a.ts', `color=white:s=160x90:d=0.4,setsar=${shape}`, ...H264));
    const frames = await framesOf(await open(joined(...parts)));
    expect(frames[0]?.white).toHaveLength(4);
    expect(frames.at(-1)).toEqual({ white: [], centre: near([255, 255, 255]) });
  });

  test.for(['ts', 'h264', 'mkv'])('to a larger size, in a .%s, is known from the start', async (type) => {
    const parts = ['160x90', '320x180'].map((size) => makeVideo('a.ts', `color=s=${size}:d=0.8`, ...H264));
    const path = join(scratch(), `joined.${type}`);
    ffmpeg('-i', joined(...parts), '-c', 'copy', path);
    expect((await open(path)).video).toMatchObject({ width: 160, largest: { width: 320, height: 180 } });
    expect((await open(joined(...parts.reverse()))).video.largest).toBeUndefined();
  });

  test.for(['160x90', '1280x720'])(
    'from untagged %s to a wide gamut, and on to BT.709, keeps the colours',
    async (size) => {
      const plain = `${rust(size === '160x90' ? 'bt601' : 'bt709', size)},setparams=colorspace=unknown`;
      const tags = (matrix: string, primaries: string) => [
        ...H264,
        '-colorspace',
        matrix,
        '-color_primaries',
        primaries,
      ];
      const parts = [
        makeVideo('a.ts', plain, ...H264),
        makeVideo('b.ts', rust('bt2020').replace('C83C28', 'A7503B'), ...tags('bt2020nc', 'bt2020')),
        makeVideo('c.ts', rust('bt709'), ...tags('bt709', 'bt709')),
      ];
      const alone = (await framesOf(await open(parts[1]!)))[0]!.centre;
      const centres = (await framesOf(await open(joined(...parts)))).map(({ centre }) => centre);
      expect(alone[0]).toBeGreaterThan(190);
      expect([2, 7, 12, 17, 22, 27].map((at) => centres[at])).toEqual([
        RUST,
        RUST,
        near(alone),
        near(alone),
        RUST,
        RUST,
      ]);
    },
  );

  test('to HDR is not copied', async () => {
    const parts = ['bt709', 'smpte2084'].map((curve) =>
      makeVideo('a.ts', `${rust('bt709')},setparams=color_trc=${curve}`, ...H264, '-color_trc', curve),
    );
    expect(whyNotCopy((await open(joined(...parts))).video)).toMatch(/a later part of it is HDR/);
    expect(whyNotCopy((await open(parts[0]!)).video)).toBeUndefined();
  });

  test('of PIDs is followed', async () => {
    const parts = ['256', '768'].map((pid) => makeVideo('a.ts', rust('bt601'), ...H264, '-mpegts_start_pid', pid));
    expect(await framesOf(await open(joined(...parts)))).toHaveLength(20);
  });

  test('to interlaced is deinterlaced', async () => {
    const moving =
      "color=black:size=160x96:rate=50:duration=0.4,geq='if(lt(X,N*8),235,16)':128:128,interlace=lowpass=0";
    const { video, ...rest } = await open(
      joined(makeVideo('a.ts', 'color=s=160x96:d=2', ...H264), makeVideo('b.ts', moving, ...H264, '-flags', '+ildct')),
    );
    const combed = async (filters: string) => {
      const rows = await read({ video, ...rest }, [
        '-vf',
        `${filters},select=eq(n\\,55),crop=160:2:0:48,format=gray`,
        ...ONE,
        '-f',
        'rawvideo',
      ]);
      return rows.subarray(0, 160).filter((level, x) => Math.abs(level - rows[160 + x]!) > 100).length;
    };
    expect(await combed('null')).toBeGreaterThan(4);
    expect(await combed(filtersFor({ kind: 'file', video }, video, 'null'))).toBe(0);
  });

  test.for(['mp4', 'mkv'])('of rate, in %s, gives the peak rate', async (type) => {
    const source = `${PATTERN}:r=60:d=4,select='gte(t,3)+not(mod(n,12))'`;
    expect((await open(makeVideo(`a.${type}`, source, '-fps_mode', 'vfr', ...H264))).video).toMatchObject({
      fps: 60,
      variable: true,
    });
  });

  test('is not seen in an even rate', async () => {
    const { video } = await open(makeVideo('a.mkv', `${PATTERN}:r=24000/1001:d=1`, ...H264));
    expect(video).toMatchObject({ fps: expect.closeTo(23.976, 3), variable: false });
  });
});

describe('tracks', () => {
  const UNSHIFTED = ['-copyts', '-fps_mode', 'passthrough', '-max_interleave_delta', '1'];

  test.for(['ts', 'mpg'])('sound that starts 12 s into a .%s is found, and ffmpeg finds it too', async (type) => {
    const sound = ['-f', 'lavfi', '-i', 'sine=d=13,atrim=start=12'];
    const media = await open(makeVideo(`a.${type}`, `${PATTERN}:d=13`, ...sound, ...UNSHIFTED));
    const samples = await read(media, ['-map', `0:${media.probed.audio?.streamIndex}`, '-ar', '1000', '-f', 'u8']);
    expect(samples.length).toBeGreaterThan(950);
  });

  test.for(['ts', 'mkv'])('a picture that starts 12 s into a .%s is found', async (type) => {
    const media = await open(
      makeVideo(
        `a.${type}`,
        `${PATTERN}:d=13,trim=start=12`,
        '-f',
        'lavfi',
        '-i',
        'sine=d=13',
        ...H264,
        '-c:a',
        'mp2',
        ...UNSHIFTED,
      ),
    );
    expect(media.video).toMatchObject({ width: 160, pixelFormat: 'yuv420p' });
    expect(await framesOf(media)).toHaveLength(25);
  });

  test('a picture that comes late, after timestamps start again, is found', async () => {
    const radio = makeVideo('a.ts', 'sine=d=12', '-streamid', '0:257');
    const television = makeVideo('b.ts', `${PATTERN}:d=1`, '-f', 'lavfi', '-i', 'sine=d=1', ...H264);
    const media = await open(joined(radio, television));
    const copied = await read(media, ['-map', `0:${media.video.streamIndex}`, '-c', 'copy', '-f', 'flv']);
    expect(media.video.codec).toBe('h264');
    expect(copied.length).toBeGreaterThan(1000);
  });

  test('HLS gives its best variant, with that one’s sound', async () => {
    const variants = [
      '-map',
      '0',
      '-map',
      '1',
      '-map',
      '0',
      '-map',
      '1',
      '-s:v:0',
      '80x46',
      '-var_stream_map',
      'v:0,a:0 v:1,a:1',
    ];
    const list = join(scratch(), 'v%v.m3u8');
    ffmpeg(
      '-f',
      'lavfi',
      '-i',
      `${PATTERN}:d=1`,
      '-f',
      'lavfi',
      '-i',
      'sine=d=1',
      ...H264,
      ...variants,
      '-master_pl_name',
      'all.m3u8',
      list,
    );
    const origin = await serveHttp(({ url }, response) => response.end(readFileSync(join(dirname(list), url!))));
    const { video, probed, live, seekable } = await open(`${origin}/all.m3u8`);
    expect(video.width).toBe(160);
    expect(probed.streams.map(({ index }) => index)).toEqual([2, 3]);
    expect({ live, seekable }).toEqual({ live: false, seekable: true });
  });
});

describe('a stream that has given only its first second', () => {
  const SOUND = ['-f', 'lavfi', '-i', 'sine=d=1', '-c:a', 'aac'];
  const second = (name: string, ...options: string[]) => readFileSync(makeVideo(name, `${PATTERN}:d=1`, ...options));
  const unending = (bytes: Buffer) => serveHttp((_, response) => void response.write(bytes));

  test.for<[string, string[], boolean]>([
    ['a.ts', [...SOUND, ...H264], false],
    ['a.flv', [...SOUND, ...H264, '-flvflags', 'no_duration_filesize'], false],
    ['a.mp4', [...H264, '-movflags', 'empty_moov+frag_keyframe'], false],
    ['a.mjpg', ['-f', 'mpjpeg'], true],
    ['a.mjpeg', ['-r', '50', '-f', 'mjpeg'], true],
  ])('is live, and plays: %s', async ([name, options, untimed]) => {
    const media = await open(`${await unending(second(name, ...options))}/stream`);
    expect(media).toMatchObject({
      live: true,
      untimed,
      seekable: false,
      still: undefined,
      probed: { duration: undefined },
    });
    expect(await framesOf(media, 1)).toHaveLength(1);
  });

  test('is found in a pipe, which is not live', async () => {
    const pipe = new PassThrough();
    pipe.write(second('a.ts', ...SOUND, ...H264));
    const replay = new Replay(pipe);
    const media = await inspect({
      kind: 'pipe',
      name: 'a pipe',
      title: 'a pipe',
      input: { url: 'pipe:0', options: [], feed: () => replay.feed() },
    });
    replay.close();
    expect(media).toMatchObject({ live: false, seekable: false, video: { width: 160, fps: 25 } });
  });
});

test('an inspection that is aborted hangs up', async () => {
  const abort = new AbortController();
  let hungUp: Promise<unknown> | undefined;
  const origin = await serveHttp((_, response: ServerResponse) => {
    hungUp = new Promise((resolve) => response.once('close', resolve));
    abort.abort(new Error('Next, please'));
  });
  await expect(inspect(await locate(`${origin}/stream`), abort.signal)).rejects.toThrow('Next, please');
  await hungUp;
});

describe('on a server without Range', () => {
  const plainly = async (...options: string[]) => {
    const bytes = readFileSync(makeVideo('a.mp4', `${PATTERN}:d=2`, ...H264, '-qp', '0', ...options));
    return serveHttp((_, response) => response.end(bytes));
  };

  test.for(['a.mp4', 'download?id=1'])('an MP4 with its index last is refused for that: %s', async (path) => {
    await expect(open(`${await plainly()}/${path}`)).rejects.toThrow(/index at its end.*Range.*Download it first/);
  });

  test('a live MP4 does not have to fill a buffer first', async () => {
    const bytes = readFileSync(
      makeVideo('a.mp4', 'color=s=160x90:d=4', ...H264, '-movflags', 'frag_keyframe+empty_moov'),
    );
    const origin = await serveHttp((_, response) => void response.write(bytes));
    expect(await open(`${origin}/stream.mp4`)).toMatchObject({ live: true });
  });

  test('an MP4 with its index first plays, and cannot be sought', async () => {
    const media = await open(`${await plainly('-movflags', 'faststart')}/a.mp4`);
    expect(media).toMatchObject({ live: false, seekable: false });
    expect(await framesOf(media)).toHaveLength(50);
  });
});

test.for<[string, string, RegExp]>([
  ['a.heic', '\0\0\0\x18ftypheic\0\0\0\0mif1heic', /HEIC.*Convert it to JPEG/],
  ['a.webp', 'RIFF\x24\0\0\0WEBPVP8X\n\0\0\0\x02\0\0\0\x0f\0\0\x0f\0\0ANIM\x06\0\0\0\0\0\0\0\0\0', /animated WebP/],
  ['a.mp4', '<!DOCTYPE html>\n<html></html>', /a web page/],
  [
    'a.m3u8',
    '#EXTM3U\n#EXT-X-TARGETDURATION:2\n#EXTINF:2,\nhttp://127.0.0.1/a.ts\n#EXT-X-ENDLIST\n',
    /names web addresses/,
  ],
  ['slides.pdf', '%PDF-1.7\n', /a PDF/],
])('%s is refused with its true cause', async ([name, head, cause]) => {
  await expect(open(file(name, Buffer.from(head, 'latin1')))).rejects.toThrow(cause);
});
