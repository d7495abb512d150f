/** Seconds without progress after which a process has hung. A disk or a download may only have stalled. */
export const STALL_TIMEOUT = { live: 10, disk: 30, download: 120 } as const;

const TICKS_A_SECOND = 4;

export function stallTimeoutFor(url: string): number {
  if (url.startsWith('file:')) return STALL_TIMEOUT.disk;
  // macOS may give nothing while its display sleeps.
  return /^https?:/i.test(url) || url.startsWith('Capture screen') ? STALL_TIMEOUT.download : STALL_TIMEOUT.live;
}

/**
 * Calls `onHung` once `progress` has given the same number for so many seconds. Returns a function that stops it.
 * It counts its own ticks and not the clock's, so a time for which this process was asleep too is no hang.
 */
export function startWatchdog(seconds: number, progress: () => number | undefined, onHung: () => void): () => void {
  let last: number | undefined;
  let ticks = 0;
  const timer = setInterval(() => {
    const now = progress();
    ticks = now !== undefined && now === last ? ticks + 1 : 0;
    last = now;
    if (ticks === seconds * TICKS_A_SECOND) onHung();
  }, 1000 / TICKS_A_SECOND).unref();
  return () => clearInterval(timer);
}

/** Progress for a reader that asks a process for one thing at a time. */
export class Waits {
  #done = 0;
  #waiting = false;

  readonly progress = (): number | undefined => (this.#waiting ? this.#done : undefined);

  async for<T>(next: Promise<T>): Promise<T> {
    this.#waiting = true;
    try {
      return await next;
    } finally {
      this.#waiting = false;
      this.#done++;
    }
  }

  async *each<T>(items: AsyncIterable<T>): AsyncGenerator<T> {
    const iterator = items[Symbol.asyncIterator]();
    for (let next = await this.for(iterator.next()); !next.done; next = await this.for(iterator.next()))
      yield next.value;
  }
}
