import { setTimeout as sleep } from 'node:timers/promises';
import type { Millis } from './units.ts';

/** Waits until `time` on the clock of `performance.now()`, or until `signal` aborts. */
export async function sleepUntil(time: Millis, signal: AbortSignal): Promise<void> {
  while (!signal.aborted && performance.now() < time) {
    await sleep(Math.max(1, time - performance.now()), undefined, { signal }).catch(() => {});
  }
}
