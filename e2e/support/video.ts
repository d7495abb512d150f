import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratch } from './commands.ts';

export function ffmpeg(...args: string[]): Buffer {
  return execFileSync('ffmpeg', ['-v', 'error', '-nostdin', ...args], { maxBuffer: 1 << 28 });
}

const made = new Map<string, Buffer>();

/** Each is encoded once, and every caller gets a copy of its own. */
export function makeVideo(name: string, source: string, ...options: string[]): string {
  const path = join(scratch(), name);
  const key = JSON.stringify([name, source, options]);
  const before = made.get(key);
  if (before) writeFileSync(path, before);
  else ffmpeg('-f', 'lavfi', '-i', source, ...options, `file:${path}`);
  made.set(key, before ?? readFileSync(path));
  return path;
}

/** 30 fps H.264 with three B-frames in a row. */
export function makeH264(seconds: number, ...options: string[]): string {
  const source = `testsrc2=size=640x360:rate=30:duration=${seconds},noise=c0s=20:c0f=t`;
  const encoding = [
    '-c:v',
    'libx264',
    '-preset',
    'veryfast',
    '-b:v',
    '4M',
    '-g',
    '45',
    '-x264-params',
    'bframes=3:b-adapt=0',
  ];
  return makeVideo('clip.mp4', source, ...encoding, ...options);
}

/** A hash of each decoded frame, in display order. */
export function frameHashes(path: string): string[] {
  const lines = String(
    ffmpeg('-xerror', '-i', `file:${path}`, '-an', '-fps_mode', 'passthrough', '-f', 'framemd5', '-'),
  ).split('\n');
  return lines.filter((line) => /^\d/.test(line)).map((line) => line.split(/,\s*/)[5]!);
}

export function probe(path: string) {
  const output = execFileSync('ffprobe', [
    '-v',
    'error',
    '-of',
    'json',
    '-show_streams',
    '-show_format',
    `file:${path}`,
  ]);
  const { streams, format } = JSON.parse(String(output));
  return {
    ...streams[0],
    tracks: streams.map(({ codec_name }: { codec_name: string }) => codec_name),
    seconds: Number(format.duration),
  };
}

/** Y, U and V at a point given as shares of the width and height. */
export function yuvAt(path: string, x: number, y: number, seconds = 0): number[] {
  const crop = `select=gte(t\\,${seconds}),crop=2:2:iw*${x}:ih*${y}`;
  return [...ffmpeg('-i', path, '-vf', crop, '-frames:v', '1', '-f', 'rawvideo', '-').subarray(3)];
}

/** Each frame's width and height. */
export function frameSizes(path: string): [number, number][] {
  const options = '-v error -select_streams v -show_entries frame=width,height -of csv=p=0'.split(' ');
  const listed = String(execFileSync('ffprobe', [...options, `file:${path}`]));
  return [...listed.matchAll(/^(\d+),(\d+)/gm)].map(([, width, height]) => [Number(width), Number(height)]);
}
