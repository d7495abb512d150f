// Joins the command's compiled modules into dist/cli/program.cjs. It is CommonJS because that keeps an import lazy
// without a file of its own: a package is still loaded only by the commands that use it.
import { readFileSync } from 'node:fs';
import { posix, relative, sep } from 'node:path';
import { build } from 'esbuild';

const FOLDER = 'dist/cli';
/** zod is some ninety modules. Every other package stays where npm put it. */
const INSIDE = 'zod';

/**
 * Modules find their pages and workers from `import.meta.url`, so each keeps the one that it had.
 * @type {import('esbuild').Plugin}
 */
const keepUrls = {
  name: 'keep-urls',
  setup({ onLoad }) {
    onLoad({ filter: /\.js$/ }, ({ path }) => {
      const from = JSON.stringify(relative(FOLDER, path).replaceAll(sep, posix.sep));
      const url = `new URL(${from}, require('node:url').pathToFileURL(__filename)).href`;
      return { contents: readFileSync(path, 'utf8').replaceAll('import.meta.url', url) };
    });
  },
};

/** @returns {Promise<void>} */
export async function bundleProgram() {
  const { dependencies, optionalDependencies } = JSON.parse(readFileSync('package.json', 'utf8'));
  await build({
    entryPoints: [`${FOLDER}/program.js`],
    outfile: `${FOLDER}/program.cjs`,
    bundle: true,
    format: 'cjs',
    platform: 'node',
    target: 'node20',
    external: Object.keys({ ...dependencies, ...optionalDependencies }).filter((name) => name !== INSIDE),
    // The modules were written for strict mode.
    banner: { js: "'use strict';" },
    plugins: [keepUrls],
    logLevel: 'warning',
  });
}
