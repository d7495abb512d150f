import { setTimeout as sleep } from 'node:timers/promises';
import type { Millis } from './units.ts';

/** Node fires a longer one at once. */
const LONGEST_TIMER: Millis = 2 ** 31 - 1;

/** Waits until `time` on the clock of `performance.now()`, or until `signal` aborts. */
export async function sleepUntil(time: Millis, signal: AbortSignal): Promise<void> {
  while (!signal.aborted && performance.now() < time) {
    await sleep(Math.min(LONGEST_TIMER, Math.max(1, time - performance.now())), undefined, { signal }).catch(() => {});
  }
}

/** Rejects when `signal` aborts: it gives up waiting for `work`, and leaves it to go on. */
export function unlessAborted<Value>(work: Promise<Value>, signal: AbortSignal | undefined): Promise<Value> {
  return new Promise((resolve, reject) => {
    const giveUp = (): void => reject(signal?.reason);
    if (signal?.aborted) giveUp();
    signal?.addEventListener('abort', giveUp);
    work.then(resolve, reject).finally(() => signal?.removeEventListener('abort', giveUp));
  });
}
