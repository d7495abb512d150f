import { ok } from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { setImmediate } from 'node:timers/promises';
import { getHeapStatistics } from 'node:v8';
import { runInThisContext } from 'node:vm';
import fc from 'fast-check';
import { test } from 'vitest';
import type { Millis } from '../../../src/base/units.ts';
import { Dice } from './dice.ts';

/** Thousands of times what a case takes, so that only a hang reaches it on the busiest machine. */
const HANG: Millis = 30_000;
/** The test runner gets a turn this often. */
const BATCH: Millis = 200;
/** Far above any input, and half of what a three-byte length can claim. */
const MAX_BUFFER_BYTES = 8 * 1024 * 1024;

const SEED = fc.readConfigureGlobal().seed ?? 0;
const TIMES = Number(process.env.FUZZ_TIMES ?? 1);
const ONLY = process.env.FUZZ_CASE === undefined ? undefined : Number(process.env.FUZZ_CASE);

/** A test's own timeout cannot end a loop that never yields. A script's can. */
export function withoutHanging(run: () => void): void {
  Reflect.set(globalThis, 'fuzzBatch', run);
  try {
    runInThisContext('fuzzBatch()', { timeout: HANG });
  } finally {
    Reflect.deleteProperty(globalThis, 'fuzzBatch');
  }
}

/** Tries `cases` cases, or a multiple under `npm run fuzz`. Each has a seed of its own, so one can be replayed alone. */
export function fuzz(
  name: string,
  cases: number,
  attempt: (dice: Dice) => void | Promise<void>,
  maxBufferBytes: number = MAX_BUFFER_BYTES,
): void {
  test(name, { timeout: 0 }, async () => {
    const end = ONLY === undefined ? Math.ceil(cases * TIMES) : ONLY + 1;
    let index = ONLY ?? 0;
    let unfinished: unknown;
    const batch = (): void => {
      for (const until = performance.now() + BATCH; index < end && performance.now() < until; index++) {
        const dice = new Dice(createHash('sha256').update(`${SEED} ${name} ${index}`).digest().readInt32BE());
        const before = getHeapStatistics().external_memory;
        unfinished = attempt(dice);
        const taken = getHeapStatistics().external_memory - before;
        ok(taken <= maxBufferBytes, `it took ${taken} bytes of buffers`);
        if (unfinished) return;
      }
    };
    try {
      while (index < end) {
        withoutHanging(batch);
        await (unfinished ?? setImmediate());
        if (unfinished) index++;
      }
    } catch (cause) {
      throw new Error(`Replay with: npm run fuzz -- --seed ${SEED} --case ${index} --only "${name}"`, { cause });
    }
  });
}
