import { execFileSync } from 'node:child_process';
import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { beepsIn } from './support/audio.ts';
import { PIN, readLog, scratch, tackcast } from './support/commands.ts';
import { ffmpeg, makeVideo, probe, yuvAt } from './support/video.ts';

async function play(source: string, ...args: string[]) {
  const [recording, log] = [join(scratch(), 'out.mkv'), join(scratch(), 'log')];
  const demo = tackcast(
    [
      'demo',
      '--headless',
      '--record',
      recording,
      '--log',
      log,
      ...args,
      '--',
      source.slice(dirname(source).length + 1),
    ],
    { cwd: dirname(source) },
  );
  expect(await demo.exited, demo.stderr).toBe(0);
  const video = probe(recording);
  expect(video).toMatchObject({
    codec_name: 'h264',
    pix_fmt: 'yuv420p',
    field_order: 'progressive',
    sample_aspect_ratio: '1:1',
    color_space: 'bt709',
    color_range: 'tv',
  });
  const { frames } = readLog(log, 'summary')[0];
  return {
    ...video,
    recording,
    given: frames.played + frames.skipped,
    stderr: demo.stderr,
    at: (x = 0.5, y = 0.5, time = 0) => yuvAt(recording, x, y, time),
  };
}

const green = (size = '160x90', seconds = 0.2) => `color=0x00ff00:size=${size}:duration=${seconds},format=rgb24`;
const near = (values: number[], within = 3) =>
  values.map((value) => expect.toSatisfy((got: number) => Math.abs(got - value) <= within, `near ${value}`));
const GREEN = near([173, 42, 26]);
const encodedAs = (matrix: string, range = 'tv') => [
  '-vf',
  `scale=out_color_matrix=${matrix}:out_range=${range},format=yuv420p`,
  '-colorspace',
  matrix,
  '-color_range',
  range,
];

describe('shape', () => {
  test.for<[string, string, string[], number[]]>([
    ['853×481', 'color=size=854x482:duration=0.2,format=yuv444p,crop=853:481', [], [852, 480]],
    ['4K', 'color=size=3840x2160:rate=5:duration=0.4', ['--size', '720P'], [1280, 720]],
    ['portrait', 'color=size=540x960:duration=0.2', ['--size', '1280X720'], [404, 720]],
    ['wide pixels', 'color=size=720x576:duration=0.2,setsar=64/45', [], [1024, 576]],
  ])('%s is fitted, never stretched', async ([, source, args, size]) => {
    const { width, height } = await play(makeVideo('a.mkv', source, '-preset', 'ultrafast'), ...args);
    expect([width, height]).toEqual(size);
  });

  const WHITE_ON_THE_LEFT = 'color=black:size=320x180:duration=0.2,drawbox=w=80:c=white:t=fill';
  test('a clip stored sideways is upright', async () => {
    const path = makeVideo('phone.mov', WHITE_ON_THE_LEFT);
    // The track header's matrix, for a quarter turn clockwise. ffmpeg's own option for it differs between versions.
    const bytes = readFileSync(path);
    Buffer.from('000000000001000000000000ffff000000000000', 'hex').copy(bytes, bytes.indexOf('tkhd') + 44);
    writeFileSync(path, bytes);
    const { width, height, at } = await play(path);
    expect([width, height, at(0.5, 0.1)[0], at(0.5, 0.9)[0]]).toEqual([180, 320, ...near([235, 16])]);
  });

  test('a photo is turned by its EXIF', async () => {
    const path = makeVideo('phone.jpg', WHITE_ON_THE_LEFT, '-frames:v', '1');
    const exif = Buffer.from('ffe100224578696600004d4d002a00000008000101120003000000010006000000000000', 'hex');
    writeFileSync(path, Buffer.concat([readFileSync(path).subarray(0, 2), exif, readFileSync(path).subarray(2)]));
    const { width, height, at } = await play(path, '--duration', '300ms');
    expect([width, height, at(0.5, 0.1)[0], at(0.5, 0.9)[0]]).toEqual([180, 320, ...near([235, 16])]);
  });

  test('a size that changes in mid-file is letterboxed, and keeps playing', async () => {
    const part = (size: string, offset: string) =>
      readFileSync(
        makeVideo(
          'a.ts',
          `color=white:size=${size}:duration=0.6`,
          '-c:v',
          'libx264',
          '-bf',
          '0',
          '-output_ts_offset',
          offset,
        ),
      );
    const path = join(scratch(), 'two.ts');
    writeFileSync(path, Buffer.concat([part('320x180', '0'), part('120x160', '0.6')]));
    const { given, at } = await play(path);
    expect([given, at(0.1, 0.5)[0], at(0.1, 0.5, 0.9)[0], at(0.5, 0.5, 0.9)[0]]).toEqual(near([30, 235, 16, 235]));
  });
});

describe('pure green has luma 173', () => {
  test.for<[string, string, string[]]>([
    [
      '10-bit HEVC',
      'a.mp4',
      [
        '-vf',
        'scale=out_color_matrix=bt709,format=yuv420p10le',
        '-colorspace',
        'bt709',
        '-c:v',
        'libx265',
        '-x265-params',
        'log-level=none',
      ],
    ],
    ['4:4:4 VP9', 'a.webm', ['-pix_fmt', 'yuv444p', '-c:v', 'libvpx-vp9']],
    ['AV1', 'a.mkv', ['-pix_fmt', 'yuv420p', '-c:v', 'libaom-av1', '-cpu-used', '8']],
    ['BT.601', 'a.mp4', encodedAs('smpte170m')],
    ['full range', 'a.webm', [...encodedAs('bt709', 'pc'), '-c:v', 'libvpx-vp9']],
    ['RGB', 'a.mkv', ['-c:v', 'libx264rgb']],
    ['a GIF', 'a.gif', []],
  ])('from %s', async ([, name, options]) => {
    expect((await play(makeVideo(name, green(), ...options))).at()).toEqual(
      name.endsWith('gif') ? near([173, 42, 26], 5) : GREEN,
    );
  });
});

// The levels are BT.709's white and green at 203 nits, as zimg converts them.
test.for([
  ['smpte2084', 573, [529, 424, 474]],
  ['arib-std-b67', 721, [646, 350, 446]],
] as const)(
  'HDR in %s is tone-mapped: white is bright, and green is not washed out',
  async ([transfer, white, [y, u, v]]) => {
    const half = (left: number, right: number) => `'if(lt(X,W/2),${left},${right})'`;
    const tags = `setparams=color_trc=${transfer}:color_primaries=bt2020:colorspace=bt2020nc`;
    const source = `color=size=160x90:duration=0.2,format=yuv420p10le,geq=${half(white, y)}:${half(512, u)}:${half(512, v)},${tags}`;
    const { at } = await play(
      makeVideo('a.mkv', source, '-color_trc', transfer, '-color_primaries', 'bt2020', '-colorspace', 'bt2020nc'),
    );
    expect([at(0.1)[0], ...at(0.8)]).toEqual([...near([220], 6), ...near([165, 46, 34], 10)]);
  },
);

test.for<[string, string, string[], number]>([
  ['slides.mp4', 'color=0x00ff00:size=160x90:rate=1/2:duration=2', [], 2],
  ['still.gif', green(), ['-frames:v', '1'], 2.2],
  ['speck.mp4', 'color=0x00ff00:size=2x2:duration=2', [], 2],
])('%s plays for as long as it should', async ([name, source, options, seconds]) => {
  const played = await play(makeVideo(name, source, ...options), '--duration', '2.2');
  expect([played.at(), played.seconds]).toEqual([near([173, 42, 26], 5), ...near([seconds], 0.15)]);
});

test('interlaced video has no combing', async () => {
  const moving =
    "color=black:size=320x180:rate=50:duration=0.4,geq='if(lt(X,N*16),235,16)':128:128,interlace=lowpass=0";
  const source = makeVideo('a.ts', moving, '-flags', '+ilme+ildct', '-q:v', '2');
  const combed = (path: string) => {
    const luma = ffmpeg(
      '-i',
      path,
      '-vf',
      'select=eq(n\\,4),crop=320:2:0:90',
      '-frames:v',
      '1',
      '-pix_fmt',
      'gray',
      '-f',
      'rawvideo',
      '-',
    );
    return luma.subarray(0, 320).filter((level, x) => Math.abs(level - luma[320 + x]!) > 100).length;
  };
  expect([combed(source) > 8, combed((await play(source)).recording)]).toEqual([true, 0]);
});

test.for([
  ['24000/1001', 24],
  ['120', 60],
] as const)('%s fps keeps its true duration', async ([rate, frames]) => {
  const { given, seconds } = await play(makeVideo('a.mp4', `testsrc2=size=160x90:rate=${rate}:duration=1`));
  expect([given, seconds]).toEqual([frames, expect.closeTo(1, 1)]);
});

describe('sound alone', () => {
  const BEEP = "aevalsrc='0.5*sin(6000*t)*between(t,0.5,0.6)':s=44100:d=1";
  test('mono at 44.1 kHz plays at its own speed, with a waveform', async () => {
    const { recording, tracks, seconds } = await play(makeVideo('a.mp3', BEEP), '--size', '320x180');
    expect([tracks, seconds, beepsIn(recording)]).toEqual([['h264', 'opus'], expect.closeTo(1, 0), near([500], 30)]);
  });

  test('shows its cover', async () => {
    const song = join(scratch(), 'song.mp3');
    ffmpeg(
      '-f',
      'lavfi',
      '-i',
      BEEP,
      '-i',
      makeVideo('cover.png', green(), '-frames:v', '1'),
      '-map',
      '0',
      '-map',
      '1',
      '-c:v',
      'copy',
      song,
    );
    const { recording, at } = await play(song);
    expect([at(0.5, 0.5, 0.8), beepsIn(recording)]).toEqual([GREEN, near([500], 30)]);
  });
});

test.for(['a: b.mp4', '-x.mp4', '100%d.png', 'été 动画.MOV', `it's "a" [1]*.jpg`, 'concat:a|b.mkv'])(
  'a file named %s plays',
  async (name) => {
    const extension = name.slice(name.lastIndexOf('.')).toLowerCase();
    const plain = makeVideo(`a${extension}`, green(), ...(/g$/.test(extension) ? ['-frames:v', '1'] : []));
    renameSync(plain, join(dirname(plain), name));
    const { at, given } = await play(join(dirname(plain), name), '--duration', '0.3s');
    expect([at(), given >= 3]).toEqual([GREEN, true]);
  },
);

test('a file that is cut off at a clean place plays what is there, and then says so', async () => {
  const whole = makeVideo('a.mov', 'testsrc2=size=160x90:duration=3', '-c:v', 'mjpeg', '-movflags', 'faststart');
  const places = String(
    execFileSync('ffprobe', ['-v', 'error', '-show_entries', 'packet=pos', '-of', 'csv=p=0', whole]),
  ).split('\n');
  writeFileSync(whole, readFileSync(whole).subarray(0, Number(places[20])));
  expect(await play(whole)).toMatchObject({
    given: 20,
    stderr: expect.stringContaining('it ends after 0.8 s of 3.0 s'),
  });
});

test('what cannot be played, or copied, is refused with its cause before connecting', async () => {
  const file = (name: string, content: string | Buffer) => {
    const path = join(scratch(), name);
    writeFileSync(path, content);
    return path;
  };
  const cases: [string[], RegExp][] = [
    [[file('empty.mp4', '')], /it is empty/],
    [[file('notes.txt', 'Dear diary,\n'.repeat(500))], /it is text/],
    [[file('cut.mp4', readFileSync(makeVideo('a.mp4', 'testsrc2=duration=1')).subarray(0, 9000))], /no index.*cut off/],
    [['ftp://127.0.0.1/a.mp4'], /only http/],
    [[makeVideo('a.mp4', 'testsrc2=duration=0.2', '-flags', '+ildct'), '--copy'], /interlaced/],
    [[makeVideo('a.wav', 'sine=duration=0.2'), '--copy'], /no video/],
  ];
  for (const [args, cause] of cases) {
    const sender = tackcast(['send', ...args, '--to', '127.0.0.1:9', '--pin', PIN]);
    expect([await sender.exited, sender.stderr]).toEqual([1, expect.stringMatching(cause)]);
  }
});
