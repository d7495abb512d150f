const TICKS_A_SECOND = 4;

/**
 * Calls `onHung` once `progress` has given the same number for so many seconds. Returns a function that stops it.
 * It counts its own ticks and not the clock's, so a time for which this process was asleep too is no hang.
 */
export function startWatchdog(seconds: number, progress: () => number | undefined, onHung: () => void): () => void {
  let last = progress();
  let ticks = 0;
  const timer = setInterval(() => {
    const now = progress();
    ticks = now !== undefined && now === last ? ticks + 1 : 0;
    last = now;
    if (ticks === seconds * TICKS_A_SECOND) onHung();
  }, 1000 / TICKS_A_SECOND).unref();
  return () => clearInterval(timer);
}
