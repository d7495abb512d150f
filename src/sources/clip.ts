import { mkdtemp, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { sleepUntil } from '../base/real-time.ts';
import type { Millis } from '../base/units.ts';
import { startFfmpeg } from '../ffmpeg/ffmpeg.ts';
import { FLV_OUTPUT, FlvReader } from '../ffmpeg/flv.ts';
import type { SourceInfo, TimedFrame, VideoFormat } from '../media/frame.ts';
import { filtersFor } from './capture/filters.ts';
import type { Input } from './capture/inputs.ts';
import { encoderOptions } from './encode/ffmpeg-process.ts';
import type { EncoderSettings } from './encode/video-encoder.ts';
import type { FrameSink, FrameSource, SourceEnd } from './frame-source.ts';

/** A longer projection repeats its clip. */
const LONGEST = { seconds: 10, bytes: 128 * 1024 * 1024 } as const;
/** Of the source's own luma, kept to score the clip by. */
const ORIGINAL_BYTES = 64 * 1024 * 1024;
/** Half of a 100 ms buffer, so that a keyframe alone stalls nothing on a link that can carry the bitrate. */
const LARGEST_FRAME: Millis = 50;
const SAMPLE_SECONDS = 1;
const MAX_PASSES = 3;
const TOLERANCE = 0.015;
/** A picture that falls further short than this is too plain to fill the rate. */
const MAX_CORRECTION = 1.25;

/** Video encoded beforehand, with a keyframe each second, so that every transport can be given the same frames. */
export interface Clip {
  format: VideoFormat;
  frames: TimedFrame[];
  /** The bitrate that the encoder reached, in bits a second. */
  bitrate: number;
  /** The source's luma, for evenly spaced frames. */
  originals: Map<number, Buffer>;
}

export interface ClipOptions extends Omit<EncoderSettings, 'rateControl'> {
  seconds: number;
  signal: AbortSignal;
}

/** x264 misses its rate by up to 15% under so small a buffer, so it is asked again with the miss made up. `input` must loop. */
export async function encodeClip(input: Input, options: ClipOptions): Promise<Clip> {
  const missOf = (clip: Clip): number => Math.abs(clip.bitrate / options.bitrate - 1);
  let asked = options.bitrate;
  // A screen is different each time, so one take says nothing of the next.
  if (input.kind === 'live') return encodeOnce(input, options, asked);
  let best = await encodeOnce(input, { ...options, seconds: Math.min(options.seconds, SAMPLE_SECONDS) }, asked);
  for (let pass = 0; pass < MAX_PASSES && (pass === 0 || missOf(best) > TOLERANCE); pass++) {
    asked *= Math.min(MAX_CORRECTION, options.bitrate / best.bitrate);
    const clip = await encodeOnce(input, options, Math.round(asked));
    if (pass > 0 && missOf(clip) >= missOf(best)) break;
    best = clip;
  }
  return best;
}

async function encodeOnce(input: Input, options: ClipOptions, asked: number): Promise<Clip> {
  const folder = await mkdtemp(join(tmpdir(), 'tackcast-'));
  return encodeBeside(input, options, asked, join(folder, 'luma')).finally(() => rm(folder, { recursive: true }));
}

/** The least step that is at least `least`, and meets each place between two keyframes equally often. */
function stepFor(least: number, gop: number): number {
  const divisor = (a: number, b: number): number => (b === 0 ? a : divisor(b, a % b));
  return divisor(least, gop) === 1 ? least : stepFor(least + 1, gop);
}

/** The same run writes the originals to `lumaPath`, since a screen would not give the same pictures twice. */
async function encodeBeside(input: Input, options: ClipOptions, asked: number, lumaPath: string): Promise<Clip> {
  const { width, height, fps, bitrate, signal } = options;
  const format = { width, height, fps };
  const seconds = Math.max(
    1,
    Math.min(
      Math.ceil(options.seconds),
      input.repeatsAfter ?? LONGEST.seconds,
      Math.floor((8 * LONGEST.bytes) / bitrate),
    ),
  );
  const encoding = encoderOptions(
    { ...options, codec: 'x264', effort: 'low', content: 'motion', bitrate: asked, rateControl: 'fixed' },
    { filters: filtersFor(input, format), largestFrame: LARGEST_FRAME },
  );
  const gop = Math.max(1, Math.round(fps));
  const step = stepFor(Math.ceil((seconds * gop * width * height) / ORIGINAL_BYTES), gop);
  const take = (frames: number): string[] => [
    ...['-map', `0:${input.video.streamIndex}`, '-frames:v', String(frames), '-fps_mode', 'passthrough'],
  ];
  const luma = ['-vf', `${filtersFor(input, format)},framestep=${step},extractplanes=y`, '-f', 'rawvideo'];
  const ffmpeg = await startFfmpeg({
    purpose: `encode ${input.name}`,
    input: input.open(format, bitrate),
    output: {
      url: 'pipe:1',
      options: [
        ...[...take(Math.ceil((seconds * gop) / step)), ...luma, `file:${lumaPath}`],
        ...[...take(seconds * gop), ...encoding, ...FLV_OUTPUT],
      ],
    },
  });
  const flv = new FlvReader();
  const frames: TimedFrame[] = [];
  const silent = setTimeout(() => frames.length === 0 && ffmpeg.kill(), 10_000);
  ffmpeg.stdout.on('data', (piece: Buffer) => frames.push(...flv.push(piece)));
  signal.addEventListener('abort', ffmpeg.kill);
  if (signal.aborted) ffmpeg.kill();
  await ffmpeg.exited.finally(() => {
    clearTimeout(silent);
    signal.removeEventListener('abort', ffmpeg.kill);
  });
  signal.throwIfAborted();
  if (frames.length === 0) throw new Error(`No picture came from ${input.name}. Check that it plays in ffplay.`);
  const [planes, bytes] = [await readFile(lumaPath), width * height];
  const kept = Array.from({ length: Math.floor(planes.length / bytes) }, (_, at) => at);
  return {
    format,
    frames,
    originals: new Map(kept.map((at) => [at * step, planes.subarray(at * bytes, (at + 1) * bytes)])),
    bitrate: (8 * frames.reduce((sum, { data }) => sum + data.length, 0) * fps) / frames.length,
  };
}

/** Frame `index` of the clip, played round and round. */
export function clipFrame({ frames }: Clip, index: number): TimedFrame {
  return frames[index % frames.length] as TimedFrame;
}

/** Gives a clip's frames at their times, and skips none. */
export class ClipSource implements FrameSource {
  readonly info: SourceInfo;
  readonly mayDrop: boolean;
  readonly #clip: Clip;
  readonly #startAt: Millis;
  readonly #count: number;
  readonly #stop = new AbortController();

  /** Frame 0 belongs at `startAt`. */
  constructor(clip: Clip, startAt: Millis, count: number, { mayDrop = false } = {}) {
    this.mayDrop = mayDrop;
    this.info = { ...clip.format, live: true, reencoded: false, keyframesOnRequest: false };
    this.#clip = clip;
    this.#startAt = startAt;
    this.#count = count;
  }

  async run(sink: FrameSink): Promise<SourceEnd> {
    const { signal } = this.#stop;
    let index = 0;
    for (; index < this.#count; index++) {
      const time = this.#startAt + (1000 * index) / this.info.fps;
      await sleepUntil(time, signal);
      if (signal.aborted) break;
      sink.onFrame({ ...clipFrame(this.#clip, index), index, dts: time, pts: time });
    }
    return { given: index };
  }

  /** One comes each second. */
  requestKeyframe(): void {}

  stop(): void {
    this.#stop.abort();
  }
}
