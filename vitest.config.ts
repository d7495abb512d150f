import { defineConfig } from 'vitest/config';

// Debian keeps `ip` and `nft` off an ordinary user's PATH.
if (process.platform === 'linux') process.env.PATH += ':/usr/sbin:/sbin';

/** End-to-end tests that mostly wait, and mind nothing about timing. `package` is not one: packing rebuilds `dist/`. */
const PATIENT = ['devices', 'doctor', 'errors', 'files', 'ingest', 'lan', 'page', 'pairing', 'reconnect'].map(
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
          testTimeout: 120_000,
        },
      },
      {
        test: {
          name: 'e2e-patient',
          include: PATIENT,
          maxWorkers: 2,
          sequence: { groupOrder: 1 },
          testTimeout: 120_000,
          hookTimeout: 120_000,
        },
      },
      {
        test: {
          name: 'e2e',
          include: ['e2e/**/*.test.ts'],
          exclude: PATIENT,
          // Real encoders and browsers keep time only when they have the machine to themselves.
          fileParallelism: false,
          sequence: { groupOrder: 2 },
          testTimeout: 120_000,
          hookTimeout: 120_000,
        },
      },
    ],
  },
});
