import { buffer } from 'node:stream/consumers';
import type { Size, TimedFrame } from '../media/frame.ts';
import { startFfmpeg } from './ffmpeg.ts';
import { flvFrame, flvStart } from './flv.ts';

export type NumberedFrame = Pick<TimedFrame, 'key' | 'config' | 'data'> & { index: number };

/** Any rate whose frames are a whole number of milliseconds. */
export const FPS = 25;

async function convert(input: Buffer, inputOptions: string[], options: string[]): Promise<Buffer> {
  const ffmpeg = await startFfmpeg({
    purpose: 'make a picture',
    input: { url: 'pipe:0', options: inputOptions },
    output: { url: 'pipe:1', options },
  });
  ffmpeg.stdin.end(input);
  const [output] = await Promise.all([buffer(ffmpeg.stdout), ffmpeg.exited]);
  return output;
}

/** Decodes to RGB: a picture for every index from the first frame's on, with the last one repeated where a frame is missing. */
export async function decodeStills(frames: NumberedFrame[], { width, height }: Size): Promise<Buffer[]> {
  const [first] = frames;
  if (!first) return [];
  const tags = frames.map((frame) => {
    const time = ((frame.index - first.index) * 1000) / FPS;
    return flvFrame({ ...frame, dts: time, pts: time });
  });
  const filters = `fps=${FPS}:eof_action=pass,scale=${width}:${height}:flags=area,format=rgb24`;
  const pixels = await convert(
    Buffer.concat([flvStart(first.config, FPS), ...tags]),
    ['-f', 'flv'],
    ['-vf', filters, '-max_error_rate', '1', '-f', 'rawvideo'],
  );
  const bytes = 3 * width * height;
  return Array.from({ length: Math.floor(pixels.length / bytes) }, (_, at) =>
    pixels.subarray(at * bytes, (at + 1) * bytes),
  );
}

export function toJpeg(rgb: Buffer, { width, height }: Size): Promise<Buffer> {
  const raw = ['-f', 'rawvideo', '-pixel_format', 'rgb24', '-video_size', `${width}x${height}`];
  return convert(rgb, raw, ['-c:v', 'mjpeg', '-pix_fmt', 'yuvj444p', '-q:v', '4', '-f', 'image2pipe']);
}

/** From 8-bit 4:2:0 in BT.709's colours. */
export function toRgb(pixels: Buffer, from: Size, to: Size): Promise<Buffer> {
  const raw = ['-f', 'rawvideo', '-pixel_format', 'yuv420p', '-video_size', `${from.width}x${from.height}`];
  const filters = `scale=${to.width}:${to.height}:flags=area:in_color_matrix=bt709,format=rgb24`;
  return convert(pixels, raw, ['-vf', filters, '-f', 'rawvideo']);
}

/** In decibels; Infinity for identical pictures. */
export function psnr(a: Buffer, b: Buffer): number {
  let squares = 0;
  for (let at = 0; at < a.length; at++) squares += ((a[at] as number) - (b[at] as number)) ** 2;
  return 10 * Math.log10((255 ** 2 * a.length) / squares);
}
