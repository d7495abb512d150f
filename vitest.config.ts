import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { defineConfig, type TestProjectInlineConfiguration } from 'vitest/config';

// Debian keeps `ip` and `nft` off an ordinary user's PATH.
if (process.platform === 'linux') process.env.PATH += ':/usr/sbin:/sbin';

// A test that plays a file leaves a bookmark, which must not join this user's own.
const home = mkdtempSync(join(tmpdir(), 'tackcast-test-'));
process.env.TACKCAST_HOME = home;
process.once('exit', () => rmSync(home, { recursive: true, force: true }));

const TIMEOUT = 120_000;
const files = (...names: string[]): string[] => names.map((name) => `e2e/${name}.test.ts`);

/** Their encoders must keep time, so each gets a core. */
const PUNCTUAL = files('ab', 'ab-adaptive', 'ab-hosts', 'adaptation', 'ingest-lookahead', 'audio');
/** It watches a browser's picture and sound from outside, so it gets the machine. */
const ALONE = files('audio-in-page');

/** The phases run one after another, those with more workers first. */
function endToEnd(
  name: string,
  maxWorkers: number,
  include: string[],
  exclude: string[] = [],
): TestProjectInlineConfiguration {
  const sequence = { groupOrder: 4 - maxWorkers };
  return {
    test: { name, include, exclude, maxWorkers, sequence, isolate: false, testTimeout: TIMEOUT, hookTimeout: TIMEOUT },
  };
}

export default defineConfig({
  test: {
    projects: [
      {
        test: {
          name: 'unit',
          include: ['src/**/*.test.ts', 'e2e/{fuzz,released}/*.test.ts'],
          setupFiles: ['e2e/support/seed.ts'],
          maxWorkers: '100%',
          // The simulations share their code, which is then compiled once for each worker.
          isolate: false,
          unstubEnvs: true,
          testTimeout: TIMEOUT,
        },
      },
      endToEnd('e2e', 3, files('*'), [...PUNCTUAL, ...ALONE]),
      endToEnd('e2e-punctual', 2, PUNCTUAL),
      endToEnd('e2e-alone', 1, ALONE),
    ],
  },
});
