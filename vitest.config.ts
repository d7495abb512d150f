import { defineConfig } from 'vitest/config';

// Debian keeps `ip` and `nft` off an ordinary user's PATH.
if (process.platform === 'linux') process.env.PATH += ':/usr/sbin:/sbin';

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
          name: 'e2e',
          include: ['e2e/**/*.test.ts'],
          // Real encoders and browsers keep time only when they have the machine to themselves.
          fileParallelism: false,
          sequence: { groupOrder: 1 },
          testTimeout: 120_000,
          hookTimeout: 120_000,
        },
      },
    ],
  },
});
