import { randomUUID } from 'node:crypto';
import { access, constants, type FileHandle, open, rm, statfs } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { homeFolder } from '../../../../pairing/home.ts';

/** Linux's tmpfs and ramfs, from statfs(2). */
const IN_MEMORY = [0x01021994, 0x858458f6];

export interface SpoolFolder {
  path: string;
  /** In bytes. */
  free: number;
}

/** The one that was named, or else the first that is on a disk. Undefined if none can be written. */
export async function spoolFolder(): Promise<SpoolFolder | undefined> {
  const named = process.env.TACKCAST_SPOOL;
  const found = await Promise.all((named ? [named] : [tmpdir(), '/var/tmp', homeFolder()]).map(describe));
  const usable = found.filter((folder) => folder !== undefined);
  return usable.find(({ inMemory }) => !inMemory) ?? usable[0];
}

async function describe(path: string): Promise<(SpoolFolder & { inMemory: boolean }) | undefined> {
  try {
    await access(path, constants.W_OK);
    const { type, bavail, bsize } = await statfs(path);
    return { path, free: bavail * bsize, inMemory: IN_MEMORY.includes(type) };
  } catch {
    return undefined;
  }
}

/**
 * A file with no name, whose space the system takes back when it is closed, however this process ends.
 * Node opens files on Windows in a way that allows the same.
 */
export async function openNameless(folder: string): Promise<FileHandle> {
  const path = join(folder, `tackcast-upload-${randomUUID()}`);
  const handle = await open(path, 'wx+', 0o600);
  await rm(path).catch(async (error: unknown) => {
    await handle.close();
    await rm(path, { force: true });
    throw error;
  });
  return handle;
}
