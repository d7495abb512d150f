import { once } from 'node:events';
import { sleepUntil } from '../../base/real-time.ts';
import type { Millis } from '../../base/units.ts';
import { type Ffmpeg, type FfmpegError, startFfmpeg } from '../../ffmpeg/ffmpeg.ts';
import { LoopIterations } from '../../ffmpeg/iterations.ts';
import { RawReader } from '../../ffmpeg/raw-reader.ts';
import { stallTimeoutFor } from '../../ffmpeg/watchdog.ts';
import type { VideoFormat } from '../../media/frame.ts';
import type { FileClock } from '../file-clock.ts';
import { filtersFor } from './filters.ts';
import { type Input, loopsByRestarting } from './inputs.ts';

/** A test pattern that falls this far behind lets its time slip, as a live source would. */
const MAX_LAG: Millis = 100;

/** One 8-bit 4:2:0 picture in BT.709's colours. */
export interface RawFrame {
  index: number;
  time: Millis;
  pixels: Buffer;
  /** Gives `pixels` back, to be overwritten. */
  release(): void;
}

export interface CaptureControl {
  /** The source's clock starts when this resolves. */
  ready: Promise<unknown>;
  signal: AbortSignal;
  /** A file's frames are timed by it. */
  clock: FileClock;
  /** Called if the input ends by itself, with what ffmpeg found wrong in it. */
  onWarning(warning: string | undefined): void;
}

/** The first stage: any input as raw frames of one size, in real time. */
export async function* capture(
  input: Input,
  format: VideoFormat & { bitrate: number },
  { ready, signal, clock, onWarning }: CaptureControl,
): AsyncGenerator<RawFrame & { startsIteration: boolean }> {
  let waiting = true;
  const started = Promise.race([ready, once(signal, 'abort')]).then(() => {
    waiting = false;
  });
  const interval = 1000 / format.fps;
  let index = 0;
  let start: Millis | undefined;
  for await (const { item, startsIteration } of iterationsOf(input, format, onWarning).all(signal)) {
    const { pixels, release } = item;
    if (waiting && input.kind === 'live') {
      release();
      continue;
    }
    if (waiting) await started;
    const now = performance.now();
    // What is live keeps its own time. Anything else is read ahead, and waits here.
    const slips = input.kind === 'live' || (input.kind === 'test' && now > (start ?? now) + index * interval + MAX_LAG);
    if (start === undefined || slips) start = now - index * interval;
    let time = start + index * interval;
    if (input.kind === 'file') {
      clock.expect(time);
      await sleepUntil(time + clock.slip, signal);
      const scheduled = time;
      time = clock.stamp(performance.now());
      clock.expect(scheduled + interval);
    } else if (!slips) {
      await sleepUntil(time, signal);
    }
    await input.decorate?.(pixels, format, time);
    if (!signal.aborted)
      yield { startsIteration: startsIteration || index === 0, index: index++, time, pixels, release };
  }
}

/** ffmpeg fails at the end of a file with many bad frames, though it has given all the good ones. */
function carryOn(error: FfmpegError, { kind }: Input, frames: number): string {
  if (kind !== 'file' || frames === 0 || error.code !== 'errored') throw error;
  return error.message;
}

/** A file that is cut off at a clean place gives no error, only less than it said. */
export function warningOf(said: string | undefined, { video, holds }: Input, played: Millis): string | undefined {
  const { duration = 0 } = video;
  if (holds !== undefined || played > 0.9 * duration - 500) return said;
  return `it ends after ${(played / 1000).toFixed(1)} s of ${(duration / 1000).toFixed(1)} s${said ? ` (${said})` : ''}`;
}

function iterationsOf(
  input: Input,
  format: VideoFormat & { bitrate: number },
  onWarning: CaptureControl['onWarning'],
): LoopIterations<Pick<RawFrame, 'pixels' | 'release'>> {
  return new LoopIterations({
    loops: loopsByRestarting(input),
    stallTimeout: stallTimeoutFor(input.open(format, format.bitrate, false)),
    async start() {
      const { ffmpeg, reader, close } = await startCapture(input, format);
      return { ffmpeg, output: framesOf(reader), close };
    },
    async onEnd(exited, frames): Promise<void> {
      const said = await exited.catch((error: FfmpegError) => carryOn(error, input, frames));
      onWarning(warningOf(said, input, (1000 * frames) / format.fps));
    },
  });
}

async function* framesOf(reader: RawReader): AsyncGenerator<Pick<RawFrame, 'pixels' | 'release'>> {
  for (;;) {
    const pixels = await reader.next();
    if (!pixels) return;
    yield { pixels, release: () => reader.release(pixels) };
  }
}

export async function startCapture(
  input: Input,
  format: VideoFormat & { bitrate: number },
): Promise<{ ffmpeg: Ffmpeg; reader: RawReader; close(): Promise<void> }> {
  const reader = new RawReader(1.5 * format.width * format.height);
  const socket = await reader.openSocket();
  const options = [
    ...[
      '-filter_complex',
      `[0:${input.video.streamIndex}]${filtersFor(input, format)}[raw]`,
      '-map',
      '[raw]',
      '-fps_mode',
      'passthrough',
    ],
    // Unless a screen is scaled, more threads spend more time waking than they save.
    ...(input.kind === 'live' && input.video.width === format.width ? ['-filter_complex_threads', '1'] : []),
    // With more threads, the raw encoder holds a frame back.
    ...['-threads', '1', '-avioflags', 'direct', '-f', 'rawvideo'],
  ];
  const job = {
    purpose: `read ${input.name}`,
    input: input.open(format, format.bitrate, loopsByRestarting(input)),
    output: { url: 'pipe:1', options },
  };
  // The child has its own copy of the socket, and the reader sees the end only when ours has gone too.
  const ffmpeg = await startFfmpeg({ ...job, stdout: socket }).finally(() => socket?.destroy());
  if (!socket) reader.readFrom(ffmpeg.stdout);
  const close = (): Promise<void> => {
    reader.close();
    return ffmpeg.close();
  };
  return { ffmpeg, reader, close };
}
