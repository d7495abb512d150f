import type { Millis } from '../transport/units.ts';
import { ByteQueue } from './byte-queue.ts';
import { drawClock } from './clock-overlay.ts';
import { startFfmpeg } from './ffmpeg.ts';
import type { VideoFormat } from './frame.ts';
import type { Input } from './inputs.ts';
import { sleepUntil } from './real-time.ts';

/** A test pattern that falls this far behind lets its time slip, as a live source would. */
const MOST_LAG: Millis = 100;
/** Players take untagged video of at least this height for BT.709, and the rest for BT.601. */
const HD_HEIGHT = 720;

/** One 8-bit 4:2:0 picture in BT.709's colours, in the pieces that it was read in. */
export interface RawFrame {
  index: number;
  time: Millis;
  pieces: Buffer[];
}

/** The first stage: any input as raw frames of one size, in real time. Ends with the input, or on `signal`. */
export async function* capture(input: Input, format: VideoFormat, bitrate: number, signal: AbortSignal): AsyncGenerator<RawFrame> {
  const ffmpeg = await startFfmpeg({
    purpose: `read ${input.name}`,
    input: input.open(format, bitrate),
    output: {
      url: 'pipe:1',
      // With more threads, the raw encoder holds a frame back.
      options: ['-map', `0:${input.video.streamIndex}`, '-vf', filtersFor(input, format), '-fps_mode', 'passthrough', '-threads', '1', '-f', 'rawvideo'],
    },
  });
  signal.addEventListener('abort', ffmpeg.kill);
  const frameBytes = 1.5 * format.width * format.height;
  const interval = 1000 / format.fps;
  const bytes = new ByteQueue();
  let index = 0;
  let start: Millis | undefined;
  try {
    for await (const piece of signal.aborted ? [] : ffmpeg.stdout) {
      for (bytes.push(piece); bytes.length >= frameBytes; index++) {
        let pieces = bytes.takePieces(frameBytes);
        const now = performance.now();
        // A screen keeps its own time. Anything else is read ahead, and waits here.
        const slips = input.kind === 'screen' || (input.kind === 'test' && now > (start ?? now) + index * interval + MOST_LAG);
        if (start === undefined || slips) start = now - index * interval;
        const time = start + index * interval;
        if (!slips) await sleepUntil(time, signal);
        if (signal.aborted) return;
        if (input.kind === 'test') {
          const whole = Buffer.concat(pieces);
          drawClock(whole, format, new Date());
          pieces = [whole];
        }
        yield { index, time, pieces };
      }
    }
    if (!signal.aborted) await ffmpeg.exited;
  } catch (error) {
    if (!signal.aborted) throw error;
  } finally {
    signal.removeEventListener('abort', ffmpeg.kill);
    ffmpeg.kill();
    await ffmpeg.exited.catch(() => {});
  }
}

function filtersFor({ kind, video }: Input, { width, height, fps }: VideoFormat): string {
  if (kind === 'test') return 'format=yuv420p';
  const matrix = video.colourMatrix || video.height < HD_HEIGHT ? 'auto' : 'bt709';
  const scaler = width === video.width ? 'bilinear' : 'bicubic';
  // Always converted: left alone, a screen's RGB would be encoded as 4:4:4, which TVs cannot decode.
  const convert = `scale=${width}:${height}:flags=${scaler}:in_color_matrix=${matrix}:out_color_matrix=bt709:out_range=tv,format=yuv420p`;
  // Raw frames carry no times, so a file's are made even.
  return kind === 'file' ? `fps=${fps}:eof_action=pass,${convert}` : convert;
}
