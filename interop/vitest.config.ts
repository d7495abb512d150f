import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: { include: ['interop/*.test.ts'], maxWorkers: 1, testTimeout: 600_000 },
});
