// The libx264 inside node-av's build of libavcodec. It is for Windows, whose ffmpeg builds have no library to load.
import { createRequire } from 'node:module';
import type { X264, X264Binding, X264Options, X264Rate } from './x264-binding.ts';
import { TUNE } from './x264-options.ts';

const YUV420P = 0;
const PictureType = { auto: 0, intra: 1 } as const;
const SEARCH_CHILDREN = 1;
const LOG_ERRORS = 16;

/** The part of the addon that is used. Its JavaScript wrapper is left out, since installing that downloads an ffmpeg. */
interface Addon {
  Log: { setLevel(level: number): void };
  Codec: { findEncoderByName(name: string): object | null };
  Option: { set(on: object, name: string, value: string, flags: number): number };
  CodecContext: new () => {
    allocContext3(codec: object): void;
    open2Sync(codec: object, options: null): number;
    sendFrameSync(frame: object): number;
    receivePacketSync(packet: object): number;
    freeContext(): void;
  };
  Frame: new () => {
    alloc(): void;
    getBuffer(align: number): number;
    makeWritable(): number;
    fromBuffer(pixels: Buffer): number;
    free(): void;
  };
  Packet: new () => { alloc(): void; free(): void; data: Buffer };
}

/** Throws if the package for this system is not installed. */
export function loadLibavcodec(): X264Binding {
  const name = `@seydx/node-av-${process.platform}-${process.arch}${process.platform === 'win32' ? '-msvc' : ''}`;
  const addon: Addon = createRequire(import.meta.url)(`${name}/node-av.node`);
  addon.Log.setLevel(LOG_ERRORS);
  const codec = addon.Codec.findEncoderByName('libx264');
  if (!codec) throw new Error(`${name} has no libx264`);
  return { name, open: (options) => open(addon, codec, options) };
}

function open(addon: Addon, codec: object, { width, height, fps, threads, preset, params, rate }: X264Options): X264 {
  const context = new addon.CodecContext();
  const set = (options: Record<string, string | number>): void => {
    for (const [name, value] of Object.entries(options))
      check(addon.Option.set(context, name, String(value), SEARCH_CHILDREN), `set ${name}`);
  };
  const setRate = ({ maxRate, buffer, quantizer }: X264Rate): void => {
    set(quantizer ? { crf: quantizer.least, crf_max: quantizer.most } : { b: 1000 * maxRate });
    set({ maxrate: 1000 * maxRate, bufsize: 1000 * buffer });
  };
  context.allocContext3(codec);
  const framerate = { num: Math.round(1000 * fps), den: 1000 };
  const timeBase = { num: framerate.den, den: framerate.num };
  Object.assign(context, { width, height, framerate, timeBase, pixelFormat: YUV420P });
  set({ preset, tune: TUNE, threads, thread_type: 'slice', 'forced-idr': 1, 'x264-params': params });
  setRate(rate);
  check(context.open2Sync(codec, null), `encode ${width}x${height}`);

  const frame = new addon.Frame();
  const packet = new addon.Packet();
  frame.alloc();
  packet.alloc();
  Object.assign(frame, { width, height, format: YUV420P });
  check(frame.getBuffer(0), 'hold a frame');
  let pts = 0n;
  return {
    encode(pixels: Buffer, rate: X264Rate, keyframe: boolean): Buffer {
      setRate(rate);
      check(frame.makeWritable(), 'hold a frame');
      check(frame.fromBuffer(pixels), 'take a frame');
      Object.assign(frame, { pts: pts++, pictType: keyframe ? PictureType.intra : PictureType.auto });
      check(context.sendFrameSync(frame), 'take a frame');
      check(context.receivePacketSync(packet), 'give a frame');
      return packet.data;
    },
    close(): void {
      packet.free();
      frame.free();
      context.freeContext();
    },
  };
}

function check(status: number, action: string): void {
  if (status < 0) throw new Error(`libavcodec could not ${action} (error ${status})`);
}
