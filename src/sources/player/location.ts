import { basename, resolve } from 'node:path';
import type { Millis } from '../../base/units.ts';
import { type FfmpegInput, URL_SECRETS } from '../../ffmpeg/ffmpeg.ts';
import { checkReadable } from './readable.ts';

/** A server that sends nothing for this long has gone. */
const DOWNLOAD_TIMEOUT: Millis = 15_000;

/** Where something to play is, and how ffmpeg opens it. */
export interface Location {
  /** `pipe`: standard input or a FIFO. `camera`: RTSP. */
  kind: 'disk' | 'web' | 'pipe' | 'camera';
  /** As messages name it. */
  name: string;
  /** As the receiver shows it: with no folder, password or query. */
  title: string;
  /** Absolute, for a file on disk. */
  path?: string | undefined;
  input: FfmpegInput;
}

/** Rejects with the reason that it cannot be read. */
export async function locate(source: string): Promise<Location> {
  if (/^https?:\/\//i.test(source)) {
    const name = source.replace(URL_SECRETS, '$1$2');
    const input = { url: source, options: ['-rw_timeout', String(1000 * DOWNLOAD_TIMEOUT)] };
    return { kind: 'web', name, title: basename(name), input };
  }
  await checkReadable(source);
  const path = resolve(source);
  // Behind `file:`, no name is taken for an option or a protocol. A picture's could still be taken for a numbered series.
  const series = /%.*\.(png|jpe?g|bmp|tiff?|webp|p[bgp]m|tga|jp2|exr)$/is.test(path);
  const input = { url: `file:${path}`, options: series ? ['-f', 'image2', '-pattern_type', 'none'] : [] };
  return { kind: 'disk', name: source, title: basename(path), path, input };
}
