import { once } from 'node:events';
import { sleepUntil } from '../../base/real-time.ts';
import type { Millis } from '../../base/units.ts';
import { RAW_OUTPUT, type RawFfmpeg, startRawFfmpeg } from '../../ffmpeg/raw-reader.ts';
import { stallTimeoutFor, watchedOutput } from '../../ffmpeg/watchdog.ts';
import type { VideoFormat } from '../../media/frame.ts';
import { filtersFor } from './filters.ts';
import type { Input } from './inputs.ts';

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
}

/** The first stage: a screen, a camera or a pattern as raw frames of one size, in real time. */
export async function* capture(
  input: Input,
  format: VideoFormat & { bitrate: number },
  { ready, signal }: CaptureControl,
): AsyncGenerator<RawFrame> {
  let waiting = true;
  const started = Promise.race([ready, once(signal, 'abort')]).then(() => {
    waiting = false;
  });
  const interval = 1000 / format.fps;
  const stallTimeout = stallTimeoutFor(input.open(format, format.bitrate));
  const { ffmpeg, reader, close } = await startCapture(input, format);
  let index = 0;
  let start: Millis | undefined;
  signal.addEventListener('abort', ffmpeg.kill);
  try {
    if (signal.aborted) return;
    for await (const pixels of watchedOutput(ffmpeg, reader, stallTimeout)) {
      const release = (): void => reader.release(pixels);
      if (waiting && input.kind === 'live') {
        release();
        continue;
      }
      if (waiting) await started;
      const now = performance.now();
      // What is live keeps its own time. A pattern is drawn ahead, and waits here.
      const slips = input.kind === 'live' || now > (start ?? now) + index * interval + MAX_LAG;
      if (start === undefined || slips) start = now - index * interval;
      const time = start + index * interval;
      if (!slips) await sleepUntil(time, signal);
      await input.decorate?.(pixels, format, time);
      if (signal.aborted) return;
      yield { index: index++, time, pixels, release };
    }
    if (!signal.aborted) await ffmpeg.exited;
  } finally {
    signal.removeEventListener('abort', ffmpeg.kill);
    await close();
  }
}

export function startCapture(input: Input, format: VideoFormat & { bitrate: number }): Promise<RawFfmpeg> {
  const options = [
    ...['-filter_complex', `[0:${input.video.streamIndex}]${filtersFor(input, format)}[raw]`, '-map', '[raw]'],
    // Unless a screen is scaled, more threads spend more time waking than they save.
    ...(input.kind === 'live' && input.video.width === format.width ? ['-filter_complex_threads', '1'] : []),
    ...RAW_OUTPUT,
  ];
  const output = { url: 'pipe:1', options };
  return startRawFfmpeg({ purpose: `read ${input.name}`, input: input.open(format, format.bitrate), output }, format);
}
