// The long form of the fuzz tests in e2e/fuzz/, with a fresh seed.
import { spawnSync } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';

/** A few minutes. */
const DEFAULT_TIMES = 100;
const USAGE = `Usage: npm run fuzz -- [--times N] [--seed N] [--only TARGET] [--case N]
  --times  how many times as many cases as "npm test" tries (default ${DEFAULT_TIMES})
  --seed   repeats an earlier run
  --only   the targets that have this in their name
  --case   that one case, as a failure names it`;

/** @returns {{ times?: string, seed?: string, only?: string, case?: string }} */
function readArguments() {
  const text = /** @type {const} */ ({ type: 'string' });
  try {
    const { values } = parseArgs({ options: { times: text, seed: text, only: text, case: text } });
    for (const name of /** @type {const} */ (['times', 'seed', 'case'])) {
      const least = name === 'times' ? 1 : 0;
      const value = values[name] ?? '1';
      if (!/^\d{1,10}$/.test(value) || Number(value) < least)
        throw new Error(`--${name} takes a whole number from ${least}.`);
    }
    return values;
  } catch (error) {
    console.error(`${/** @type {Error} */ (error).message}\n${USAGE}`);
    process.exit(2);
  }
}

const { times = String(DEFAULT_TIMES), seed = String(randomInt(2 ** 31)), only, case: index } = readArguments();
const vitest = join(dirname(createRequire(import.meta.url).resolve('vitest/package.json')), 'vitest.mjs');
const filter = only === undefined ? [] : ['-t', only.replace(/[^\w ]/g, '\\$&')];

console.log(`Fuzzing with --seed ${seed} ${index === undefined ? `--times ${times}` : `--case ${index}`}`);
const { status } = spawnSync(
  process.execPath,
  [vitest, 'run', '--project', 'unit', '--reporter', 'verbose', 'e2e/fuzz/', ...filter],
  {
    cwd: fileURLToPath(new URL('..', import.meta.url)),
    env: { ...process.env, PROPERTY_SEED: seed, FUZZ_TIMES: times, FUZZ_CASE: index },
    stdio: 'inherit',
  },
);
process.exit(status ?? 1);
