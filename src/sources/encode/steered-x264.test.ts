import { execFileSync } from 'node:child_process';
import { beforeEach, expect, onTestFinished, test } from 'vitest';
import { need } from '../../../e2e/support/machine.ts';
import { requireProgram } from '../../base/programs.ts';
import { buildConfig, NalType, nalType, splitNals } from '../../media/h264.ts';
import { annexB } from '../../media/testing/annex-b.ts';
import { footage, lumaPsnr, paint, print } from '../../media/testing/pictures.ts';
import { loadLibx264 } from './libx264.ts';
import { Shrinker } from './shrink.ts';
import { type FrameOrder, SteeredX264 } from './steered-x264.ts';

const SIZE = { width: 640, height: 360 };
const film = (frame: number) => paint(SIZE, (x, y) => footage(x, y, frame));
const page = (top: number) => paint(SIZE, (x, y) => print(x, y + top));

beforeEach((context) => need(context, 'libx264'));

function encode(frames: [Buffer, Partial<FrameOrder>][], { canRetune = true } = {}) {
  const library = loadLibx264(requireProgram('ffmpeg'));
  const open: typeof library.open = (options) => ({
    ...library.open(options),
    ...(!canRetune && { retune: undefined }),
  });
  const x264 = new SteeredX264({ ...library, open }, { ...SIZE, fps: 30, bitrate: 8e6, rateControl: 'ceiling' });
  onTestFinished(() => x264.close());
  const usual = {
    bitrate: 8e6,
    maxBytes: 30_000,
    content: 'motion',
    scale: 1,
    effort: 'high',
    keyframe: false,
  } as const;
  const nals = frames.map(([pixels, order]) =>
    splitNals(Buffer.from(x264.encode(pixels, { ...usual, ...order })), buildConfig([], [])),
  );
  const input = annexB(nals.flat());
  const decode = ['-v', 'error', '-xerror', '-f', 'h264', '-i', '-', '-fps_mode', 'passthrough', '-f', 'rawvideo', '-'];
  const decoded = execFileSync('ffmpeg', decode, { input, maxBuffer: 1 << 28 });
  return {
    nals,
    bytes: nals.map((frame) => Buffer.concat(frame).length),
    keyframes: nals.flatMap((frame, at) => (frame.some((nal) => nalType(nal) === NalType.idr) ? [at] : [])),
    psnr: frames.map(([pixels], at) => lumaPsnr(pixels, decoded.subarray(at * pixels.length), SIZE)),
  };
}

test('a lower budget holds from that very frame, a higher one within three, and neither costs a keyframe', () => {
  const budgetOf = (frame: number) => (frame >= 15 && frame < 25 ? 2000 : 12_000);
  const { bytes, keyframes } = encode(Array.from({ length: 35 }, (_, at) => [film(at), { maxBytes: budgetOf(at) }]));
  expect(keyframes).toEqual([0]);
  expect(Math.max(...bytes.slice(15, 25))).toBeLessThanOrEqual(2000);
  expect(Math.min(...bytes.slice(28))).toBeGreaterThan(6000);
  expect(Math.max(...bytes.slice(1))).toBeLessThanOrEqual(12_000);
});

test('a keyframe comes at the frame that asks for it, in Main profile', () => {
  const { nals, keyframes } = encode(
    Array.from({ length: 6 }, (_, at) => [film(at), { keyframe: at === 3 || at === 4 }]),
  );
  expect(keyframes).toEqual([0, 3, 4]);
  expect(nals[3]!.find((nal) => nalType(nal) === NalType.sps)![1]).toBe(77);
});

test('the level is that of the ceiling, however large the first budget', () => {
  const { nals } = encode([[film(0), { maxBytes: 2_000_000 }]]);
  expect(nals[0]!.find((nal) => nalType(nal) === NalType.sps)![3]).toBe(30);
});

test('a new page goes over its budget to stay readable as text, and keeps to it as motion', () => {
  const turn = (content: FrameOrder['content']) =>
    encode([0, 0, 0, 4000].map((top) => [page(top), { content, maxBytes: 15_000 }]));
  expect(turn('text').psnr[3]).toBeGreaterThan(30);
  expect(turn('motion').bytes[3]).toBeLessThan(16_000);
});

test('a page is sharp in one frame when the budget allows', () => {
  const { psnr } = encode([0, 0, 4000].map((top) => [page(top), { content: 'text', maxBytes: 500_000 }]));
  expect(psnr[2]).toBeGreaterThan(40);
});

test('text that scrolls fast costs little more than its new lines', () => {
  const { bytes } = encode([0, 45, 90, 135].map((top) => [page(top), { content: 'text', maxBytes: 500_000 }]));
  expect(bytes[3]! / bytes[0]!).toBeLessThan(0.25);
});

test('so does text that has scrolled far while frames were skipped', () => {
  const { bytes } = encode([0, 150].map((top) => [page(top), { content: 'text', maxBytes: 500_000 }]));
  expect(bytes[1]! / bytes[0]!).toBeLessThan(0.65);
});

test('another effort costs a keyframe, and another kind of content only where the binding cannot retune', () => {
  const orders: Partial<FrameOrder>[] = [{}, { content: 'text' }, { effort: 'medium' }, { effort: 'low' }];
  const frames = orders.map((order, at): [Buffer, Partial<FrameOrder>] => [film(at), order]);
  expect(encode(frames).keyframes).toEqual([0, 2, 3]);
  expect(encode(frames, { canRetune: false }).keyframes).toEqual([0, 1, 2, 3]);
});

test('a new size starts with a keyframe, and is the same picture', () => {
  const { keyframes, psnr } = encode([1, 1, 0.75, 0.75, 0.35, 1].map((scale, at) => [film(at), { scale }]));
  expect(keyframes).toEqual([0, 2, 4, 5]);
  expect(Math.min(...psnr)).toBeGreaterThan(30);
});

test('shrinking keeps each plane’s own values, to the last row and column', () => {
  const planes = (pixels: number) =>
    Buffer.concat([Buffer.alloc(pixels, 200), Buffer.alloc(pixels / 4, 30), Buffer.alloc(pixels / 4, 90)]);
  const shrinker = new Shrinker({ width: 34, height: 18 }, { width: 24, height: 12 });
  expect(shrinker.shrink(planes(34 * 18))).toEqual(planes(24 * 12));
});
