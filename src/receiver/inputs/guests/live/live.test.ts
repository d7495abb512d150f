import { afterEach, expect, test, vi } from 'vitest';
import { ffmpeg } from '../../../../../e2e/support/video.ts';
import { FlvReader } from '../../../../ffmpeg/flv.ts';
import { pictureSize } from '../../../../media/sps.ts';
import { Player } from '../../../playout/player.ts';
import type { LiveKind } from '../protocol.ts';
import type { LiveFrame } from './frame-numbering.ts';
import { GuestClock } from './guest-clock.ts';
import { checkSize, RateLimit } from './live-limits.ts';
import { LiveStream } from './live-stream.ts';
import { Vp8Converter } from './vp8-converter.ts';

const UNIT = { key: true, config: Buffer.of(1, 66, 0, 31, 0xff, 0xe0, 0), data: Buffer.of(0, 0, 0, 1, 0x65) };

afterEach(() => void vi.useRealTimers());

/** A stream and a player on a virtual clock. The browser's clock is an hour ahead. */
function playing(kind: LiveKind) {
  vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval', 'performance'] });
  const clock = new GuestClock();
  const connection = { heardAt: 0, feedbackPackets: 0, reception: { settled: true } as never, requestKeyframe() {} };
  const stream = new LiveStream({ sender: 'Ann', kind, width: 64, height: 64, audio: false }, connection, clock);
  const player = new Player({ source: stream.info, buffer: 'auto', clock, onFrame() {}, onEvent() {} });
  stream.start({ onVideo: (message: never) => player.receive(message, performance.now()) } as never);
  const wait = (time: number, heard = true): void => {
    for (let waited = 0; waited < time; waited++) {
      if (heard) connection.heardAt = performance.now();
      vi.advanceTimersByTime(1);
      player.play(performance.now());
    }
  };
  const frame = ({ missed = 0, late = 0 } = {}): void => {
    const now = performance.now();
    stream.pushFrame({ ...UNIT, missed, time: clock.videoTime(90 * (now - late + 3_600_000), now) });
  };
  const frames = (count: number, interval: number): void => {
    for (let left = count; left > 0; left--) {
      frame();
      wait(interval);
    }
  };
  return { wait, frame, frames, read: () => player.read(performance.now()) };
}

test('a still screen is no stall, and its latency is unknown without a round trip', () => {
  const { frames, read } = playing('screen');
  frames(10, 33);
  frames(3, 5000);
  expect(read()).toMatchObject({ stalls: 0, freezes: 0, frames: { played: 13, skipped: 0 }, latencyMs: { p50: null } });
});

test('a screen whose browser has fallen silent has stalled', () => {
  const { frames, wait, read } = playing('screen');
  frames(10, 33);
  wait(3000, false);
  expect(read().stalls).toBe(1);
});

test('a frame that was late, while the screen seemed still, is a stall', () => {
  const { frames, frame, wait, read } = playing('screen');
  frames(10, 33);
  wait(500);
  frame({ late: 500 });
  wait(20);
  expect(read()).toMatchObject({ stalls: 1, freezes: 1 });
});

test('frames that were lost unseen are counted at the rate that they were coming', () => {
  const { frames, frame, wait, read } = playing('screen');
  frames(20, 100);
  wait(900);
  frame({ missed: 1 });
  wait(20);
  expect(read()).toMatchObject({ freezes: 1, frames: { played: 21, skipped: 9, damaged: 0 } });
});

test('a camera may be slow, but is never still', () => {
  const { frames, wait, read } = playing('camera');
  frames(20, 100);
  expect(read()).toMatchObject({ stalls: 0, freezes: 0 });
  wait(900);
  frames(1, 20);
  expect(read()).toMatchObject({ freezes: 1, frames: { skipped: 9 } });
});

test('sender reports put the sound on the picture’s clock, and a round trip puts that on ours, through a wrap', () => {
  const clock = new GuestClock();
  const video = (time: number): number => (2 ** 32 - 900 + 90 * time) % 2 ** 32;
  const audio = (time: number): number => 5000 + 48 * time;
  clock.videoTime(video(0), 80);
  clock.audioTime(audio(0), 30);
  clock.onSenderReport('video', { ssrc: 1, id: 0, wallTime: 7e9 + 500, timestamp: video(500) }, 495, 505);
  clock.onSenderReport('audio', { ssrc: 2, id: 0, wallTime: 7e9 + 700, timestamp: audio(700) }, undefined, 705);
  const time = clock.videoTime(video(1000), 1080);
  expect(clock.audioTime(audio(1000), 1030)).toBeCloseTo(time, 2);
  expect(clock.toLocal(time)).toBeCloseTo(1000, 2);
});

test('a picture or a rate past the limits is refused, with the reason', () => {
  const send = (fps: number, bytes: number) => (): void => {
    const limit = new RateLimit();
    const frame = { ...UNIT, data: Buffer.alloc(bytes) };
    for (let now = 0; now < 20_000; now += 1000 / fps) limit.check(frame, now);
  };
  expect(send(120, 50_000)).not.toThrow();
  expect(send(300, 100)).toThrow('over 240 frames a second');
  expect(send(30, 250_000)).toThrow('over 50 Mbit/s');
  expect(send(0.1, 2 ** 24)).toThrow('over 16 MB');
  expect(() => checkSize({ width: 9000, height: 200 })).toThrow('is 9000×200, and the TV takes at most 8192×4320');
  expect(() => checkSize(pictureSize(UNIT.config))).toThrow('cannot read');
});

test.each([
  [202, 118, ['-profile:v', 'baseline', '-pix_fmt', 'yuv420p']],
  [90, 160, ['-x264-params', 'cqm=jvt:interlaced=1', '-pix_fmt', 'yuv420p']],
  [35, 21, ['-pix_fmt', 'yuv444p']],
])('the size of a %d×%d picture is read from its SPS', (width, height, options) => {
  const source = ['-f', 'lavfi', '-i', `testsrc=size=${width}x${height}`, '-frames:v', '1'];
  const [frame] = new FlvReader().push(ffmpeg(...source, '-c:v', 'libx264', ...options, '-f', 'flv', '-'));
  expect(pictureSize(frame!.config)).toEqual({ width, height });
});

test('VP8 becomes H.264 with no frame held back, keeps its times and keyframes, and may change size', async () => {
  const converted: LiveFrame[] = [];
  const onError = vi.fn();
  const converter = new Vp8Converter({ onFrame: (frame) => converted.push(frame), onError, requestKeyframe() {} });
  const given: Pick<LiveFrame, 'key' | 'time' | 'missed'>[] = [];
  for (const size of ['64x48', '49x65']) {
    const ivf = ffmpeg(
      ...`-f lavfi -i testsrc=size=${size} -frames:v 6 -c:v libvpx -g 4 -auto-alt-ref 0 -pix_fmt yuv420p -f ivf -`.split(
        ' ',
      ),
    );
    for (let at = 32; at < ivf.length; at += 12 + ivf.readUInt32LE(at)) {
      const data = ivf.subarray(at + 12, at + 12 + ivf.readUInt32LE(at));
      const frame = { key: (data[0]! & 1) === 0, time: 1e6 + given.length ** 2, missed: given.length % 2 };
      given.push(frame);
      converter.push({ ...UNIT, ...frame, data });
      await vi.waitFor(() => expect(converted).toHaveLength(given.length), { timeout: 20_000, interval: 5 });
    }
  }
  await converter.close();
  expect(converted).toMatchObject(given);
  expect(pictureSize(converted[0]!.config)).toEqual({ width: 64, height: 48 });
  expect(pictureSize(converted.at(-1)!.config)).toEqual({ width: 48, height: 64 });
  expect(onError).not.toHaveBeenCalled();
}, 60_000);
