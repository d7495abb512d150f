// Compiles src/ into dist/, and bundles the pages.
import { execFileSync } from 'node:child_process';
import { chmodSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
const tsc = join(dirname(createRequire(import.meta.url).resolve('typescript/package.json')), 'bin', 'tsc');

rmSync('dist', { recursive: true, force: true });
try {
  execFileSync(process.execPath, [tsc], { stdio: 'inherit' });
} catch {
  rmSync('dist', { recursive: true, force: true });
  process.exit(1);
}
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
chmodSync('dist/cli/main.js', 0o755);
