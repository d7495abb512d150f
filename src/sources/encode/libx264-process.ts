/*
 * The process in which x264's library runs, so that its crash or hang takes nothing else with it.
 * Its arguments are the settings, as JSON, and ffmpeg's path. It ends with its input.
 */
import { readSync, writeSync } from 'node:fs';
import { hastenWakeUps } from '../../base/scheduling.ts';
import { loadLibavcodec } from './libavcodec.ts';
import { REQUEST_BYTES, type Request, SLOTS } from './library-protocol.ts';
import { loadLibx264 } from './libx264.ts';
import { SteeredX264 } from './steered-x264.ts';
import type { EncoderSettings } from './video-encoder.ts';
import type { X264Binding } from './x264-binding.ts';

const [STDIN, STDOUT, STDERR] = [0, 1, 2];

function load(ffmpeg: string): X264Binding {
  try {
    return loadLibx264(ffmpeg);
  } catch (error) {
    try {
      return loadLibavcodec();
    } catch {
      throw error;
    }
  }
}

/** False at the end of the input. */
function fill(buffer: Buffer): boolean {
  for (let at = 0; at < buffer.length; ) {
    const bytes = readSync(STDIN, buffer, at, buffer.length - at, null);
    if (bytes === 0) return false;
    at += bytes;
  }
  return true;
}

function reply(body: Buffer): void {
  const message = Buffer.concat([Buffer.alloc(4), body]);
  message.writeUInt32BE(body.length);
  for (let at = 0; at < message.length; ) at += writeSync(STDOUT, message, at);
}

function serve(settings: EncoderSettings, ffmpeg: string): void {
  const binding = load(ffmpeg);
  const x264 = new SteeredX264(binding, settings);
  const header = Buffer.alloc(REQUEST_BYTES);
  const pixels = Buffer.alloc(1.5 * settings.width * settings.height);
  hastenWakeUps();
  reply(Buffer.from(binding.name));
  while (fill(header)) {
    const request: Request = JSON.parse(header.toString());
    if (request.slot !== undefined) readSync(SLOTS, pixels, 0, pixels.length, request.slot * pixels.length);
    else if (!fill(pixels)) return;
    reply(x264.encode(pixels, request));
  }
}

try {
  serve(JSON.parse(process.argv[2] ?? ''), process.argv[3] ?? '');
} catch (error) {
  writeSync(STDERR, (error as Error).message);
  process.exitCode = 1;
}
