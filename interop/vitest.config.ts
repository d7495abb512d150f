import { defineConfig } from 'vitest/config';

// Debian keeps `ip` and `nft` off an ordinary user's PATH.
if (process.platform === 'linux') process.env.PATH += ':/usr/sbin:/sbin';

export default defineConfig({
  test: { include: ['interop/*.test.ts'], maxWorkers: 1, testTimeout: 600_000 },
});
