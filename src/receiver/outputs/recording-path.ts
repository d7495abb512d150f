import { accessSync, constants, existsSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname, extname } from 'node:path';
import { requireProgram } from '../../base/programs.ts';

const CLAIM_BYTES = 1;

function isTaken(path: string, overBytes = 0): boolean {
  return existsSync(path) && (statSync(path).size > overBytes || !statSync(path).isFile());
}

/** Throws now if a recording could not be made at `path` later. */
export function checkRecordingPath(path: string): void {
  requireProgram('ffmpeg');
  // A receiver that was killed may have left its claim. That is passed over, and no reason not to start.
  if (isTaken(path, CLAIM_BYTES))
    throw new Error(`Cannot record to ${path}: it already exists. Move it, or choose another name.`);
  try {
    accessSync(existsSync(path) ? path : `${dirname(path)}/.`, constants.W_OK);
  } catch (error) {
    const missing = ['ENOENT', 'ENOTDIR'].includes((error as NodeJS.ErrnoException).code ?? '');
    throw new Error(
      `Cannot record to ${path}: ${missing ? 'its folder does not exist' : 'it may not be written'}. Choose another place.`,
    );
  }
}

/** Whether this call has made the file its own. It is left with a byte in it, so that no other receiver takes it for free. */
function claim(path: string): boolean {
  if (isTaken(path)) return false;
  try {
    writeFileSync(path, Buffer.alloc(CLAIM_BYTES), { flag: existsSync(path) ? 'r+' : 'wx' });
  } catch (error) {
    // Any other failure is ffmpeg's to report, when it meets it too.
    return (error as NodeJS.ErrnoException).code !== 'EEXIST';
  }
  return true;
}

/** Takes `path` if it is free, or else the first of `name-2.ext`, `name-3.ext`, … that is. */
export function claimRecordingPath(path: string): string {
  const extension = extname(path);
  let free = path;
  for (let number = 2; !claim(free); number++) free = `${path.slice(0, -extension.length)}-${number}${extension}`;
  return free;
}

export function releaseIfUnused(path: string): void {
  try {
    if (statSync(path).size <= CLAIM_BYTES) rmSync(path);
  } catch {
    // It was never made, or has been taken away.
  }
}
