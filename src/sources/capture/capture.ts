import { once } from 'node:events';
import { sleepUntil } from '../../base/real-time.ts';
import type { Millis } from '../../base/units.ts';
import { type Ffmpeg, startFfmpeg } from '../../ffmpeg/ffmpeg.ts';
import { LoopIterations } from '../../ffmpeg/iterations.ts';
import { RawReader } from '../../ffmpeg/raw-reader.ts';
import { stallTimeoutFor, Waits } from '../../ffmpeg/watchdog.ts';
import type { VideoFormat } from '../../media/frame.ts';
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
  /** Called if the input ends by itself, with what ffmpeg found wrong in it. */
  onWarning(warning: string | undefined): void;
}

/** The first stage: any input as raw frames of one size, in real time. */
export async function* capture(
  input: Input,
  format: VideoFormat & { bitrate: number },
  { ready, signal, onWarning }: CaptureControl,
): AsyncGenerator<RawFrame & { startsIteration: boolean }> {
  let waiting = true;
  const started = Promise.race([ready, once(signal, 'abort')]).then(() => {
    waiting = false;
  });
  const interval = 1000 / format.fps;
  let index = 0;
  let start: Millis | undefined;
  for await (const { pixels, release, startsIteration } of rawFrames(input, format, signal, onWarning)) {
    if (waiting && input.kind === 'screen') {
      release();
      continue;
    }
    if (waiting) await started;
    const now = performance.now();
    // A screen keeps its own time. Anything else is read ahead, and waits here.
    const slips =
      input.kind === 'screen' || (input.kind === 'test' && now > (start ?? now) + index * interval + MAX_LAG);
    if (start === undefined || slips) start = now - index * interval;
    const time = start + index * interval;
    if (!slips) await sleepUntil(time, signal);
    await input.decorate?.(pixels, format, time);
    if (!signal.aborted)
      yield { startsIteration: startsIteration || index === 0, index: index++, time, pixels, release };
  }
}

/** ffmpeg fails at the end of a file with many bad frames, though it has given all the good ones. */
function carryOn(error: Error, { kind }: Input, frames: number): string {
  if (kind !== 'file' || frames === 0 || /killed by|it hung/.test(error.message)) throw error;
  return error.message;
}

/** A file that is cut off at a clean place gives no error, only less than it said. */
export function warningOf(said: string | undefined, { video, holds }: Input, played: Millis): string | undefined {
  const { duration = 0 } = video;
  if (holds !== undefined || played > 0.9 * duration - 500) return said;
  return `it ends after ${(played / 1000).toFixed(1)} s of ${(duration / 1000).toFixed(1)} s${said ? ` (${said})` : ''}`;
}

/** The frames as fast as they are asked for. */
async function* rawFrames(
  input: Input,
  format: VideoFormat & { bitrate: number },
  signal: AbortSignal,
  onWarning: CaptureControl['onWarning'],
): AsyncGenerator<Pick<RawFrame, 'pixels' | 'release'> & { startsIteration: boolean }> {
  const iterations = new LoopIterations(() => startCapture(input, format));
  try {
    for (let again = true; again && !signal.aborted; ) {
      const { ffmpeg, reader, close } = await iterations.take();
      const waits = new Waits();
      ffmpeg.watchFor(stallTimeoutFor(input.open(format, format.bitrate, false).url), waits.progress);
      signal.addEventListener('abort', ffmpeg.kill);
      try {
        let count = 0;
        for (; !signal.aborted; count++) {
          const pixels = await waits.for(reader.next());
          if (!pixels) break;
          yield { pixels, release: () => reader.release(pixels), startsIteration: count === 0 };
          if (loopsByRestarting(input)) iterations.prepare();
        }
        if (!signal.aborted)
          onWarning(
            warningOf(
              await ffmpeg.exited.catch((error: Error) => carryOn(error, input, count)),
              input,
              (1000 * count) / format.fps,
            ),
          );
        again = loopsByRestarting(input) && count > 0;
      } finally {
        signal.removeEventListener('abort', ffmpeg.kill);
        await close();
      }
    }
  } finally {
    await iterations.close();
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
    ...(input.kind === 'screen' && input.video.width === format.width ? ['-filter_complex_threads', '1'] : []),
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
