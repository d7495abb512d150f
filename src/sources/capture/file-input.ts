import { firstKeyframe } from '../../ffmpeg/probe.ts';
import { nameOf } from '../player/address.ts';
import { inspect } from '../player/inspect.ts';
import { isReadOnce, locate } from '../player/location.ts';
import type { Input, InputOptions } from './inputs.ts';

/** In frames: x264's default, which is more than any broadcast's. */
const LONGEST_GOP = 251;
const PHOTO_TIME = 10_000;

/** A file or an http URL. Rejects with the reason that it cannot be played. */
export async function openFile(source: string, { loop = false, duration }: InputOptions): Promise<Input> {
  if (await isReadOnce(source))
    throw new Error(
      `Cannot make a clip of ${nameOf(source)}: a pipe or a camera can be read only once. Save it to a file first.`,
    );
  const { location, probed, video, still } = await inspect(await locate(source));
  const { name, input } = location;
  if (loop && !video.seekable)
    throw new Error(`A loop cannot go back to the start of ${name}, a bare stream. Put it in an .mp4 or .mkv first.`);
  const photoTime = loop ? Number.POSITIVE_INFINITY : duration ? 1000 * duration : PHOTO_TIME;
  const holds = still && (still === 'photo' ? photoTime : probed.duration);
  const { audio } = probed;
  const skipped = audio && video.startsAnywhere ? await firstKeyframe(input, video.streamIndex, LONGEST_GOP) : 0;
  const again = loop && holds === undefined ? ['-stream_loop', '-1'] : [];
  return {
    ...{ kind: 'file', name, loops: loop, video, holds },
    audio: audio && {
      ...audio,
      ...input,
      name: `the sound of ${name}`,
      startsAt: (start) => start + audio.delay - skipped,
    },
    open: (_format, _bitrate, once) => ({ ...input, options: [...input.options, ...(once ? [] : again)] }),
  };
}
