import {
  accessSync,
  closeSync,
  constants,
  existsSync,
  fsyncSync,
  mkdirSync,
  openSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { dirname } from 'node:path';
import type { Millis } from '../base/units.ts';

/** A lock this old was left by a process that died. */
const STALE_LOCK: Millis = 2000;

/**
 * Replaces a file that only its owner may read: whole or not at all, and one process at a time.
 * `makeText` runs under the lock, so what it reads of the file is still true when it is written.
 */
export function replacePrivately(link: string, makeText: () => string): void {
  mkdirSync(dirname(link), { recursive: true, mode: 0o700 });
  const path = existsSync(link) ? realpathSync(link) : link;
  // A rename would replace a file that its owner has made read-only.
  if (existsSync(path)) accessSync(path, constants.W_OK);
  // The new version is also the lock.
  const draft = `${path}.new`;
  const fd = createAlone(draft);
  try {
    try {
      writeFileSync(fd, makeText());
      fsyncSync(fd);
    } finally {
      closeSync(fd);
    }
    renameSync(draft, path);
  } catch (error) {
    rmSync(draft, { force: true });
    throw error;
  }
}

function createAlone(path: string): number {
  for (const giveUpAt = performance.now() + STALE_LOCK; ; ) {
    try {
      return openSync(path, 'wx', 0o600);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error;
      const madeAt = statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? Date.now();
      if (Date.now() - madeAt > STALE_LOCK || performance.now() > giveUpAt) rmSync(path, { force: true });
      else Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5);
    }
  }
}
