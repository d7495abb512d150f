// Makes films with tracks, and looks at what is drawn on them.
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import type { Millis } from '../../../base/units.ts';
import type { Size } from '../../../media/frame.ts';
import { inspect, type Media } from '../inspect.ts';
import { locate } from '../location.ts';
import type { SubtitleDrawing } from '../subtitles.ts';

export interface Box extends Size {
  x: number;
  y: number;
}

export async function ffmpeg(...args: string[]): Promise<Buffer> {
  const options = { encoding: 'buffer', maxBuffer: 2 ** 28 } as const;
  return (await promisify(execFile)('ffmpeg', ['-nostdin', '-v', 'error', '-y', ...args], options)).stdout;
}

export async function mediaOf(source: string): Promise<Media> {
  return inspect(await locate(source));
}

/** The luma of the frame at `at`, when the item is opened as the player opens it for `from`. */
export async function lumaAt(
  { location, video }: Media,
  { graph, preroll = 0 }: SubtitleDrawing,
  { width, height }: Size,
  from: Millis,
  at = from,
): Promise<Buffer> {
  const start = `${from - preroll}ms`;
  const fit = `scale=${width}:${height}:force_original_aspect_ratio=decrease,pad=${width}:${height}:-1:-1`;
  const frame = await ffmpeg(
    ...[...location.input.options, '-ss', start, '-itsoffset', start, '-i', location.input.url],
    ...['-filter_complex', `[0:${video.streamIndex}]trim=start=${at / 1000},${fit},format=yuv420p[picture];${graph}`],
    ...['-map', '[subtitled]', '-fps_mode', 'passthrough', '-frames:v', '1', '-f', 'rawvideo', '-'],
  );
  if (frame.length === 0) throw new Error(`There is no frame at ${at} ms.`);
  return frame.subarray(0, width * height);
}

/** Around all that is bright. Undefined for a dark picture. */
export function brightBox(luma: Buffer, { width }: Size): Box | undefined {
  const bright = [...luma.keys()].filter((at) => (luma[at] ?? 0) > 128);
  if (bright.length === 0) return undefined;
  const columns = [...new Set(bright.map((at) => at % width))];
  const rows = [...new Set(bright.map((at) => Math.floor(at / width)))];
  const [x, y] = [Math.min(...columns), Math.min(...rows)];
  return { x, y, width: Math.max(...columns) - x + 1, height: Math.max(...rows) - y + 1 };
}

/** A Blu-ray's subtitles, as a `.sup` file: a white box for each cue. ffmpeg cannot make bitmaps from text. */
export function bluRaySubtitles(canvas: Size, box: Box, cues: { start: Millis; end: Millis }[]): Buffer {
  const words = (...values: number[]): number[] => values.flatMap((value) => [value >> 8, value & 0xff]);
  const segment = (time: Millis, type: number, body: number[]): Buffer => {
    const head = Buffer.from([0x50, 0x47, ...new Array(8).fill(0), type, ...words(body.length)]);
    head.writeUInt32BE(90 * time, 2);
    return Buffer.concat([head, Buffer.from(body)]);
  };
  const screen = [...words(canvas.width, canvas.height), 0x10];
  const window = [1, 0, ...words(box.x, box.y, box.width, box.height)];
  const rows = Array.from({ length: box.height }, () => [0, ...words(0xc000 | box.width), 1, 0, 0]).flat();
  return Buffer.concat(
    cues.flatMap(({ start, end }, at) => [
      segment(start, 0x16, [...screen, ...words(2 * at), 0x80, 0, 0, 1, 0, 0, 0, 0, ...words(box.x, box.y)]),
      segment(start, 0x17, window),
      segment(start, 0x14, [0, 0, 1, 235, 128, 128, 255]),
      segment(start, 0x15, [0, 0, 0, 0xc0, 0, ...words(rows.length + 4, box.width, box.height), ...rows]),
      segment(start, 0x80, []),
      segment(end, 0x16, [...screen, ...words(2 * at + 1), 0, 0, 0, 0]),
      segment(end, 0x17, window),
      segment(end, 0x80, []),
    ]),
  );
}
