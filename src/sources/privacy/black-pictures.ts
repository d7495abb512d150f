import { startFfmpeg } from '../../ffmpeg/ffmpeg.ts';
import { FLV_OUTPUT, readFlv } from '../../ffmpeg/flv.ts';
import { stallTimeout } from '../../ffmpeg/watchdog.ts';
import { even } from '../../media/format.ts';
import type { VideoFormat } from '../../media/frame.ts';
import type { Picture } from './privacy-gate.ts';

/** Two black IDR pictures, in the profile that every decoder has. The source's own encoder, if it has one, plays no part. */
export async function encodeBlackPictures(
  { width, height, fps }: VideoFormat,
  signal: AbortSignal,
): Promise<Picture[]> {
  const ffmpeg = await startFfmpeg({
    purpose: 'encode a black picture',
    readLater: true,
    input: { url: `color=black:size=${even(width)}x${even(height)}:rate=${fps}`, options: ['-f', 'lavfi'] },
    output: {
      url: 'pipe:1',
      options: [
        ...['-frames:v', '2', '-pix_fmt', 'yuv420p', '-c:v', 'libx264', '-preset', 'ultrafast', '-tune', 'zerolatency'],
        ...['-profile:v', 'baseline', '-g', '1', '-threads', '1'],
        ...['-color_range', 'tv', '-colorspace', 'bt709', '-color_primaries', 'bt709', '-color_trc', 'bt709'],
        ...FLV_OUTPUT,
      ],
    },
  });
  const pictures: Picture[] = [];
  ffmpeg.watchFor(stallTimeout('live'), () => pictures.length);
  signal.addEventListener('abort', ffmpeg.kill);
  try {
    signal.throwIfAborted();
    for await (const { config, data } of readFlv(ffmpeg.stdout)) pictures.push({ config, data });
    await ffmpeg.exited;
    return pictures;
  } finally {
    signal.removeEventListener('abort', ffmpeg.kill);
    await ffmpeg.close();
  }
}
