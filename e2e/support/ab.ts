import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import type { Results } from '../../src/lab/ab/results.ts';
import { type RunOptions, SMALL, scratch, tackcast } from './commands.ts';

export function startAb(args: string[], options?: RunOptions) {
  const out = join(scratch(), 'out');
  const process = tackcast(['ab', ...SMALL, '--out', out, ...args], options);
  const read = (name: string) => readFileSync(join(out, name), 'utf8');
  return { process, out, read, results: (): Results => JSON.parse(read('results.json')) };
}

export async function runAb(args: string[], options?: RunOptions) {
  const ab = startAb(args, options);
  expect([await ab.process.exited, ab.process.stderr]).toEqual([0, '']);
  return ab;
}

export const SHORT_ADAPTIVE = [
  '--adaptive',
  '--warm-up',
  '1',
  '--duration',
  '2',
  '--rounds',
  '1',
  '--max-bitrate',
  '600k',
];
