import type { Stats } from 'node:fs';
import { access, constants, readdir, stat } from 'node:fs/promises';
import { basename, dirname, resolve } from 'node:path';
import { TackcastError } from '../../base/errors.ts';
import { isAddress, nameOf } from './address.ts';

/** What Node puts for each byte of a name that is not UTF-8. The byte itself is lost, and no program can be given it. */
export const REPLACEMENT = '\uFFFD';

export function cannotRead(source: string, cause: string, remedy: string): Error {
  return new Error(`Cannot read ${nameOf(source)}: ${cause}. ${remedy}`);
}

/** Rejects with the reason that nothing can be read there. */
export async function statReadable(name: string): Promise<Stats> {
  const path = resolve(name);
  try {
    await access(name && path, constants.R_OK);
    return await stat(path);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EACCES')
      throw cannotRead(name, 'permission denied', "Check the file's permissions.");
    const start = `Cannot read ${nameOf(name)}`;
    if (isAddress(name))
      throw new TackcastError(
        'UNSUPPORTED_SCHEME',
        `${start}: only http, https, rtsp and file addresses can be played.`,
      );
    const misnamed = await misnamedPart(path);
    if (misnamed) throw cannotRead(name, `the name "${nameOf(misnamed)}" is not UTF-8`, 'Rename it.');
    throw new TackcastError('NO_SUCH_FILE', `${start}: no such file.`);
  }
}

/** Rejects with the reason that a file cannot be read. */
export async function checkReadable(name: string): Promise<void> {
  const stats = await statReadable(name);
  if (!stats.isFile())
    throw cannotRead(name, `it is ${stats.isDirectory() ? 'a folder' : 'not a plain file'}`, 'Give a video file.');
  if (stats.size === 0) throw cannotRead(name, 'it is empty', 'Copy or download it again.');
}

/** The file or folder on this path that is there, but under a name that is not UTF-8. */
async function misnamedPart(path: string): Promise<string | undefined> {
  if (!path.includes(REPLACEMENT)) return undefined;
  const names = await readdir(dirname(path)).catch(() => undefined);
  if (!names) return misnamedPart(dirname(path));
  return names.find((name) => name === basename(path) && name.includes(REPLACEMENT));
}
