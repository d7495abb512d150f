import { UsageError } from '../base/errors.ts';
import type { Ffmpeg, FfmpegInput } from './ffmpeg.ts';

/** Seconds without progress after which a process has hung. A disk or a download may only have stalled. */
const STALL_SECONDS = { live: 10, disk: 30, download: 120 } as const;

export function stallTimeout(kind: keyof typeof STALL_SECONDS): number {
  const text = process.env.TACKCAST_STALL_TIMEOUT;
  if (!text) return STALL_SECONDS[kind];
  if (!/^[1-9]\d{0,4}$/.test(text))
    throw new UsageError('TACKCAST_STALL_TIMEOUT must be a whole number of seconds, such as 60.');
  return Number(text);
}

export function stallTimeoutFor({ url, mayIdle }: FfmpegInput): number {
  if (url.startsWith('file:')) return stallTimeout('disk');
  return mayIdle || /^https?:/i.test(url) ? stallTimeout('download') : stallTimeout('live');
}

/**
 * An ffmpeg's output. It is taken for hung if it keeps its reader waiting for so many seconds.
 * `progress` may tell of other work that it has done meanwhile, or with undefined that nothing is owed.
 */
export async function* watchedOutput<Item>(
  ffmpeg: Ffmpeg,
  output: AsyncIterable<Item>,
  seconds: number,
  progress?: () => number | undefined,
): AsyncGenerator<Item> {
  let items = 0;
  let waiting = true;
  ffmpeg.watchFor(seconds, () => (waiting ? (progress ? progress() : items) : undefined));
  for await (const item of output) {
    items++;
    waiting = false;
    yield item;
    waiting = true;
  }
}
