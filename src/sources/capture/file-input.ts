import { nameOf } from '../player/address.ts';
import { inspect } from '../player/inspect.ts';
import { isReadOnce, locate } from '../player/location.ts';
import type { Input } from './inputs.ts';

/** A file or an http URL for a clip or a reel, which goes round and round. Rejects with the reason that it cannot be used. */
export async function openFile(source: string): Promise<Input> {
  if (await isReadOnce(source))
    throw new Error(
      `Cannot make a clip of ${nameOf(source)}: a pipe or a camera can be read only once. Save it to a file first.`,
    );
  const { location, probed, video, still } = await inspect(await locate(source));
  const { name, input } = location;
  if (!video.seekable)
    throw new Error(`A loop cannot go back to the start of ${name}, a bare stream. Put it in an .mp4 or .mkv first.`);
  const holds = still && (still === 'photo' ? Number.POSITIVE_INFINITY : probed.duration);
  const again = holds === undefined ? ['-stream_loop', '-1'] : [];
  return {
    ...{ kind: 'file', name, video, holds },
    open: (_format, _bitrate, once) => ({ ...input, options: [...input.options, ...(once ? [] : again)] }),
  };
}
