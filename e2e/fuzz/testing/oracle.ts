// What must hold of any parser, whatever it is given.

import { deepStrictEqual, ok } from 'node:assert/strict';
import { setImmediate } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { TackcastError } from '../../../src/base/errors.ts';
import type { Dice } from './dice.ts';
import { withoutHanging } from './fuzz.ts';
import { split } from './mutate.ts';

/** A parser's documented error: its class or, for a plain `Error`, its words. */
export type Documented = RegExp | (abstract new (...args: never[]) => Error);

export const REFUSED = Symbol('refused');

/** Any error but the documented one fails the case. */
export function orRefused<T>(documented: Documented | undefined, parse: () => T): T | typeof REFUSED {
  try {
    return parse();
  } catch (error) {
    const expected =
      documented instanceof RegExp
        ? error instanceof Error &&
          (error.constructor === Error || error instanceof TackcastError) &&
          documented.test(error.message)
        : documented && error instanceof documented;
    if (!expected) throw error;
    return REFUSED;
  }
}

/** Reads the bytes whole and in pieces, which must give the same. */
export function inAnyPieces<T>(
  dice: Dice,
  bytes: Buffer,
  read: (pieces: Buffer[]) => T,
  documented?: Documented,
): T | typeof REFUSED {
  const whole = orRefused(documented, () => read([bytes]));
  deepStrictEqual(
    orRefused(documented, () => read(split(dice, bytes))),
    whole,
  );
  return whole;
}

function leavesOf(value: unknown, path = ''): [path: string, leaf: unknown][] {
  if (typeof value !== 'object' || value === null || Buffer.isBuffer(value)) return [[path, value]];
  return Object.entries(value).flatMap(([key, each]) => leavesOf(each, `${path}.${key}`));
}

/** Every number in it is finite, and nothing in it came from a prototype. */
export function assertPlain(value: unknown): void {
  for (const [path, leaf] of leavesOf(value))
    ok(
      typeof leaf === 'number' ? Number.isFinite(leaf) : typeof leaf !== 'function',
      `${path} is ${typeof leaf === 'number' ? leaf : 'a function'}`,
    );
}

export function assertPrintable(text: string): void {
  ok(!/[\p{Cc}\p{Bidi_Control}]/u.test(text), `${JSON.stringify(text)} could drive a terminal`);
}

export function assertAtMost(parts: Buffer[], bytes: number): void {
  const total = parts.reduce((sum, part) => sum + part.length, 0);
  ok(total <= bytes, `it gave ${total} bytes, where the input allows ${bytes}`);
}

/** The memory that a reader keeps alive once `flood` has been through it. */
export async function heldBy<Reader>(reader: Reader, flood: (reader: Reader) => void): Promise<number> {
  setFlagsFromString('--expose-gc');
  const collect: () => void = runInNewContext('gc');
  const inUse = async (): Promise<number> => {
    collect();
    // Buffers are freed in the background, and the next collection waits for that.
    await setImmediate();
    collect();
    const { heapUsed, arrayBuffers } = process.memoryUsage();
    return heapUsed + arrayBuffers;
  };
  const before = await inUse();
  withoutHanging(() => flood(reader));
  const after = await inUse();
  ok(reader, 'the reader must outlive the measurement');
  return after - before;
}
