import type { Ffmpeg, FfmpegInput } from './ffmpeg.ts';

/** Seconds without progress after which a process has hung. A disk or a download may only have stalled. */
export const STALL_TIMEOUT = { live: 10, disk: 30, download: 120 } as const;

export function stallTimeoutFor({ url, mayIdle }: FfmpegInput): number {
  if (url.startsWith('file:')) return STALL_TIMEOUT.disk;
  return mayIdle || /^https?:/i.test(url) ? STALL_TIMEOUT.download : STALL_TIMEOUT.live;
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
