// Compiles src/ into dist/, and bundles the command and the pages.
// `--no-types` does without tsc, which has no build for Android.
import { execFileSync } from 'node:child_process';
import { chmodSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build, transformSync } from 'esbuild';
import { bundleProgram } from './bundle-program.mjs';

/** Packages whose code goes into dist/, and so must their licences. */
const BUNDLED = ['uplot', 'uqr', 'zod'];

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
const tsc = join(dirname(createRequire(import.meta.url).resolve('typescript/package.json')), 'bin', 'tsc');

/** @returns {void} */
function stripTypes() {
  for (const path of readdirSync('src', { recursive: true, encoding: 'utf8' })) {
    if (!path.endsWith('.ts') || /\.test\.ts$|\b(page|testing)\b[/\\]/.test(path)) continue;
    const { code } = transformSync(readFileSync(join('src', path), 'utf8'), { loader: 'ts', target: 'node20' });
    const target = join('dist', path.replace(/ts$/, 'js'));
    mkdirSync(dirname(target), { recursive: true });
    writeFileSync(target, code.replace(/((?:from |import\()"\.[^"]*)\.ts"/g, '$1.js"'));
  }
}

rmSync('dist', { recursive: true, force: true });
try {
  if (process.argv.includes('--no-types') || process.platform === 'android') stripTypes();
  else execFileSync(process.execPath, [tsc], { stdio: 'inherit' });
} catch (error) {
  if (!(error instanceof Error && 'status' in error)) console.error(error);
  rmSync('dist', { recursive: true, force: true });
  process.exit(1);
}
await bundleProgram();
await build({
  entryPoints: ['src/**/page/main.ts', 'src/**/page/index.html'],
  outbase: 'src',
  outdir: 'dist',
  bundle: true,
  minify: true,
  format: 'esm',
  // A TV's own browser may be years old.
  target: 'chrome69',
  loader: { '.html': 'copy' },
  logLevel: 'warning',
});
const notices = BUNDLED.map((name) => `${name}\n\n${readFileSync(join('node_modules', name, 'LICENSE'), 'utf8')}`);
writeFileSync('dist/LICENSES.txt', notices.join('\n\n'));
chmodSync('dist/cli/main.js', 0o755);
