import { execFileSync } from 'node:child_process';
import { Readable } from 'node:stream';
import { expect, test } from 'vitest';
import { ffmpeg } from '../../../e2e/support/video.ts';
import { matroskaBlock, matroskaStart, Track } from '../../ffmpeg/matroska.ts';
import type { AudioPacket, TimedFrame } from '../../media/frame.ts';
import { playContainer } from './container.ts';
import { IngestStream } from './ingest-stream.ts';

type Format = 'flv' | 'mpegts';

/** A tone for 100 ms from this far into each second, at which there is a keyframe. */
const BEEP_AT = 400;
const TONE = "aevalsrc='0.5*sin(6283*t)*between(mod(t,1),0.4,0.5)'";
const H264 = ['-c:v', 'libx264', '-preset', 'ultrafast', '-force_key_frames', '0.4,1.4,2.4'];

function clip(format: Format, { seconds = 1, size = '64x64', fps = 25, rate = 48_000 }, ...options: string[]): Buffer {
  return ffmpeg(
    ...['-f', 'lavfi', '-i', `testsrc2=s=${size}:r=${fps}:d=${seconds}`],
    ...['-f', 'lavfi', '-i', `${TONE}:s=${rate}:d=${seconds}`],
    ...[...H264, '-c:a', 'aac', '-copyts', '-fps_mode', 'vfr', ...options, '-f', format, '-'],
  );
}

/** Times count from the first frame. */
async function play(format: Format, clips: Buffer[], copy = false) {
  const stream = new IngestStream('the test', (problem) => expect.fail(problem));
  const frames: (TimedFrame & { size: string })[] = [];
  const take = (frame: TimedFrame) => frames.push({ ...frame, size: `${stream.video?.width}x${stream.video?.height}` });
  const sound: AudioPacket[] = [];
  stream.on('frame', take).on('change', () => take(stream.gop.frames[0]!));
  stream.on('audio', (packet) => sound.push(packet));
  const pieces = clips.map((bytes, index) => (format === 'flv' && index > 0 ? bytes.subarray(13) : bytes));
  await playContainer(Readable.from(pieces), stream, { format, copy }, AbortSignal.timeout(60_000));
  stream.end();
  await new Promise((resolve) => stream.ended.addEventListener('abort', resolve));
  const origin = frames[0]!.pts;
  const start = matroskaStart({ width: 64, height: 64, fps: 25 }, frames[0]!.config, true);
  return {
    frames: frames.map((frame) => ({ ...frame, pts: frame.pts - origin })),
    beeps: beepsIn(start, sound).map((time) => time - origin),
  };
}

function beepsIn(start: Buffer, sound: AudioPacket[]): number[] {
  const blocks = sound.map(({ data }, index) => matroskaBlock(Track.audio, 20 * index, true, data));
  const input = Buffer.concat([start, ...blocks]);
  const pcm = execFileSync('ffmpeg', '-v quiet -i - -map 0:a -ac 1 -ar 8000 -f s8 -'.split(' '), { input });
  const loud = [...new Int8Array(pcm)].flatMap((sample, at) =>
    Math.abs(sample) > 8 ? [sound[Math.floor(at / 160)]!.time + (at % 160) / 8] : [],
  );
  return loud.filter((time, at) => time - (loud[at - 1] ?? Number.NEGATIVE_INFINITY) > 200);
}

/** For each beep, whether it is within 20 ms of a keyframe, or else how far it is from the nearest. */
function inStep({ frames, beeps }: Awaited<ReturnType<typeof play>>) {
  return beeps.map((beep) => {
    const lag = Math.min(...frames.filter(({ key }) => key).map(({ pts }) => Math.abs(beep - pts)));
    return lag < 20 || lag;
  });
}

const FORMATS: Format[] = ['flv', 'mpegts'];

test.concurrent.each(FORMATS)('in %s, sound that starts late is heard, in step', async (format) => {
  const played = await play(format, [clip(format, { seconds: 2.6 }, '-af', 'atrim=start=2')]);
  expect(played.frames).toHaveLength(65);
  expect(inStep(played)).toEqual([true]);
});

test.concurrent.each(FORMATS)(
  'in %s, sound from before the picture, and after a gap, keeps its time',
  async (format) => {
    const options = ['-vf', 'trim=start=3.4', '-af', "aselect='not(between(t,1.8,3.2))'"];
    const { beeps } = await play(format, [clip(format, { seconds: 3.6 }, ...options)]);
    expect(beeps.map((time) => Math.round(time / 40) * 40 + 3400)).toEqual([400, 1400, 3400]);
  },
);

test.concurrent.each([
  ['flv', 'H.264', []],
  ['mpegts', 'H.264', []],
  ['mpegts', 'MPEG-2', ['-c:v', 'mpeg2video', '-c:a', 'mp2']],
] as const)(
  'in %s, %s that starts again at another size and rate keeps every frame, in step',
  async (format, codec, options) => {
    const second = { size: '96x48', fps: 50, rate: 44_100 };
    const played = await play(format, [clip(format, {}, ...options), clip(format, second, ...options)]);
    const { frames, beeps } = played;
    expect(frames.map(({ size }) => size)).toEqual([...Array(25).fill('64x64'), ...Array(50).fill('96x48')]);
    expect(frames.at(-1)!.pts - frames[25]!.pts).toBeCloseTo(980, -1.3);
    expect(frames[25]!.pts).toBeLessThan(1150);
    expect(beeps, codec).toHaveLength(2);
    expect(beeps[0]).toBeCloseTo(BEEP_AT, -1.6);
    expect(beeps[1]! - frames[25]!.pts).toBeCloseTo(BEEP_AT, -1.6);
  },
);

test.concurrent('of several programmes, the best picture is played with its own sound', async () => {
  const extra = ['-f', 'lavfi', '-i', 'anullsrc=d=1', '-f', 'lavfi', '-i', 'color=s=32x32:d=1'];
  const bytes = ffmpeg(
    ...[...extra, '-f', 'lavfi', '-i', 'testsrc2=s=64x64:d=1', '-f', 'lavfi', '-i', `${TONE}:d=1`],
    ...[0, 1, 0, 2, 3, 0].flatMap((input) => ['-map', String(input)]),
    ...['st=0', 'st=1:st=2', 'st=3:st=4:st=5'].flatMap((streams) => ['-program', streams]),
    ...[...H264, '-f', 'mpegts', '-'],
  );
  const played = await play('mpegts', [bytes]);
  expect(played.frames.map(({ size }) => size)).toEqual(Array(25).fill('64x64'));
  expect(inStep(played)).toEqual([true]);
});

test.concurrent('a publisher is refused, with the reason, for what cannot be copied and for bytes that hold nothing', async () => {
  await expect(play('flv', [clip('flv', {}, '-pix_fmt', 'yuv444p')], true)).rejects.toThrow('pixel format is yuv444p');
  await expect(play('mpegts', [Buffer.alloc(9000, 0x47)])).rejects.toThrow('no video');
});
