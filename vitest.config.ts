import { defineConfig } from 'vitest/config';

// Debian keeps `ip` and `nft` off an ordinary user's PATH.
if (process.platform === 'linux') process.env.PATH += ':/usr/sbin:/sbin';

/** End-to-end tests whose encoders and browsers keep time only when they have the machine to themselves. The rest mostly wait. */
const EXACTING = ['ab', 'ab-hosts', 'adaptation', 'ingest-lookahead', 'sound-in-page'].map(
  (name) => `e2e/${name}.test.ts`,
);

export default defineConfig({
  test: {
    projects: [
      {
        test: {
          name: 'unit',
          include: ['src/**/*.test.ts'],
          setupFiles: ['e2e/support/seed.ts'],
          maxWorkers: '100%',
          testTimeout: 120_000,
        },
      },
      {
        test: {
          name: 'e2e-patient',
          include: ['e2e/**/*.test.ts'],
          exclude: EXACTING,
          maxWorkers: 3,
          sequence: { groupOrder: 1 },
          testTimeout: 120_000,
          hookTimeout: 120_000,
        },
      },
      {
        test: {
          name: 'e2e',
          include: EXACTING,
          fileParallelism: false,
          sequence: { groupOrder: 2 },
          testTimeout: 120_000,
          hookTimeout: 120_000,
        },
      },
    ],
  },
});
