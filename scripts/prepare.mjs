// npm's `prepare`: builds dist/ for `npm install`, for `npm pack`, and for an install from a git URL.
//
// For a git URL, npm clones into a temporary folder, starts a second npm there to fetch the build tools, and then runs
// `prepare` and packs the clone. Under `-g`, npm 10 and 11 let the second npm inherit the `-g`. So it fetches nothing,
// and replaces the folder that the first is installing into with a link to the clone, which is soon deleted.
//
// This script mends both. It relies on `bundleDependencies` in package.json: npm unpacks a package with a bundle before
// its dependencies, and any other at the same time as them, in which case the second npm would destroy their files.
import { spawnSync } from 'node:child_process';
import { existsSync, lstatSync, mkdirSync, realpathSync, unlinkSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { hasBuildTools, installPackages } from './npm-packages.mjs';

/** @param {string} prefix npm's global prefix. @returns {void} */
function undoLinkToClone(prefix) {
  const installed = join(prefix, process.platform === 'win32' ? '' : 'lib', 'node_modules', 'tackcast');
  if (!existsSync(installed) || !lstatSync(installed).isSymbolicLink()) return;
  if (realpathSync(installed) !== realpathSync('.')) return;
  unlinkSync(installed);
  mkdirSync(installed);
}

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
const { _PACOTE_NO_PREPARE_: underSecondNpm, npm_config_global_prefix: prefix } = process.env;

if (underSecondNpm && prefix) undoLinkToClone(prefix);
if (!hasBuildTools() && !installPackages()) {
  console.error('tackcast: The packages that build it could not be installed.');
  process.exit(1);
}
if (!underSecondNpm) process.exit(spawnSync(process.execPath, ['scripts/build.mjs'], { stdio: 'inherit' }).status ?? 1);
