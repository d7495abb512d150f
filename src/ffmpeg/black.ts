import type { TimedFrame } from '../media/frame.ts';
import { startFfmpeg } from './ffmpeg.ts';
import { FLV_OUTPUT, readFlv } from './flv.ts';
import { stallTimeout } from './watchdog.ts';

/** So many frames of black H.264. `picture` has the options of ffmpeg's `color` source, and `encoding` any more for x264. */
export async function encodeBlack(
  picture: string,
  count: number,
  encoding: string[] = [],
  signal?: AbortSignal,
): Promise<TimedFrame[]> {
  const x264 = ['-c:v', 'libx264', '-preset', 'ultrafast', '-tune', 'zerolatency'];
  const ffmpeg = await startFfmpeg({
    purpose: 'encode a black picture',
    readLater: true,
    input: { url: `color=black:${picture}`, options: ['-f', 'lavfi'] },
    output: { url: 'pipe:1', options: ['-frames:v', String(count), ...x264, ...encoding, ...FLV_OUTPUT] },
  });
  const frames: TimedFrame[] = [];
  ffmpeg.watchFor(stallTimeout('live'), () => frames.length);
  signal?.addEventListener('abort', ffmpeg.kill);
  try {
    signal?.throwIfAborted();
    for await (const frame of readFlv(ffmpeg.stdout)) frames.push(frame);
    await ffmpeg.exited;
    return frames;
  } finally {
    signal?.removeEventListener('abort', ffmpeg.kill);
    await ffmpeg.close();
  }
}
