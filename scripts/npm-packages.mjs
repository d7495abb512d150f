// The npm packages of the checkout that is the current folder.
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';

/** A script inherits the settings of the npm that runs it, and these must not carry over. */
const HERE = '--global=false --location=project --prefix=. --dry-run=false';

/** @returns {boolean} */
export function hasBuildTools() {
  return ['typescript', 'esbuild'].every((name) => existsSync(`node_modules/${name}`));
}

/** Installs what the lock file lists. @returns {boolean} Whether that worked. */
export function installPackages() {
  const command = `npm ci ${HERE} --include=dev --include=optional --ignore-scripts --no-audit --no-fund --loglevel=error`;
  // Scripts read the tarball's name from the standard output of `npm pack --silent`.
  return spawnSync(command, { stdio: ['inherit', process.stderr, 'inherit'], shell: true }).status === 0;
}
