import { cpSync, existsSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { Process, ROOT, SMALL, scratch } from './support/commands.ts';
import { borrowPackages, copyOf, NATIVE_PACKAGES, run, TSC } from './support/copies.ts';
import { need } from './support/machine.ts';
import { makeH264 } from './support/video.ts';

const SOURCES = [
  ...['docker', 'docs', 'examples', 'scripts', 'src'],
  ...['.gitignore', 'package-lock.json', 'package.json', 'tsconfig.json'],
];

/** It compiles only if the types are there and are not `any`. */
const MISUSE = `
import { connect } from 'tackcast/transport';
// @ts-expect-error
const stream = await connect({ host: 'tv', port: '7878', pin: '482913' });
// @ts-expect-error
stream.stats().rttMs satisfies string;
`;

async function packTarball(): Promise<string> {
  const copy = copyOf(...SOURCES);
  // npm bundles a package only from a real folder.
  borrowPackages(copy, ['uqr']);
  cpSync(join(ROOT, 'node_modules/uqr'), join(copy, 'node_modules/uqr'), { recursive: true });
  return join(copy, (await run(['npm', 'pack', '--silent'], { cwd: copy })).trim());
}

async function commitToGit(): Promise<string> {
  const cwd = copyOf(...SOURCES);
  // Neither the user's own settings nor, under a git hook, the checkout's repository.
  const env = { GIT_CONFIG_GLOBAL: '/dev/null', GIT_DIR: undefined, GIT_INDEX_FILE: undefined };
  const git = ['git', '-c', 'user.name=Test', '-c', 'user.email=test@example.com'];
  for (const args of [['init'], ['add', '.'], ['commit', '-m', 'Copy']]) await run([...git, ...args], { cwd, env });
  return `git+${pathToFileURL(cwd)}`;
}

async function checkDemo(command: string): Promise<void> {
  expect(await run([command, 'demo', '--headless', '--duration', '3'], { cwd: scratch() })).toMatch(
    /Played \d+ frames/,
  );
}

async function checkPage(command: string): Promise<void> {
  const demo = new Process([command, 'demo', '--no-open', '--http-port', '0', ...SMALL], { cwd: scratch() });
  const [url] = await demo.prints(/http:\S+\//);
  for (const path of ['', 'main.js', 'main.css']) expect((await fetch(url + path)).status).toBe(200);
  demo.pressCtrlC();
  expect(await demo.exited, demo.stderr).toBe(0);
}

/** A program in `folder` finds the global packages, which are in its node_modules. */
async function checkLibrary(folder: string): Promise<void> {
  const cwd = join(folder, 'consumer');
  cpSync(join(folder, 'node_modules/tackcast/examples'), cwd, { recursive: true });
  writeFileSync(join(cwd, 'package.json'), '{"type":"module"}');
  writeFileSync(join(cwd, 'misuse.ts'), MISUSE);
  const strict = ['--strict', '--exactOptionalPropertyTypes', '--noUncheckedIndexedAccess', '--skipLibCheck', 'false'];
  const node = ['--module', 'nodenext', '--types', 'node', '--typeRoots', join(ROOT, 'node_modules/@types')];
  await run([...TSC, ...strict, ...node, ...readdirSync(cwd).filter((name) => name.endsWith('.ts'))], { cwd });
  expect(await run([process.execPath, 'echo.js'], { cwd })).toBe('there and back\n');
}

async function checkInstall(spec: string): Promise<void> {
  const prefix = scratch();
  const quietly = ['--prefer-offline', '--no-audit', '--no-fund'];
  const npm = new Process(['npm', 'install', '-g', '--prefix', prefix, ...quietly, spec], { cwd: scratch() });
  expect(await npm.exited, npm.stderr).toBe(0);
  // npm only warns of files that it could not unpack.
  expect(npm.stderr).not.toContain('TAR_ENTRY_ERROR');
  for (const path of ['docker/tackcast-kiosk.service', 'dist/LICENSES.txt'])
    expect(existsSync(join(prefix, 'lib/node_modules/tackcast', path)), path).toBe(true);

  const command = join(prefix, 'bin/tackcast');
  await checkDemo(command);
  await checkPage(command);
  await checkLibrary(join(prefix, 'lib'));
}

test('a global install, from a tarball or a git URL, gives the command, its page and the typed library', {
  timeout: 300_000,
}, async (context) => {
  need(context, 'posix');
  // Side by side, since npm keeps only one core busy.
  const outcome = (spec: Promise<string>) =>
    spec.then(checkInstall).then(
      () => 'works',
      (error: Error) => error.stack,
    );
  const [tarball, git] = await Promise.all([outcome(packTarball()), outcome(commitToGit())]);
  expect({ tarball, git }).toEqual({ tarball: 'works', git: 'works' });
});

test('the Termux script builds without tsc, and what it builds runs with no native package and no list of interfaces', async (context) => {
  need(context, 'namespaces');
  const [copy, bin] = [copyOf('src', 'scripts', 'package.json'), scratch()];
  borrowPackages(copy, NATIVE_PACKAGES);
  for (const name of ['pkg', 'npm', 'termux-fix-shebang'])
    writeFileSync(join(bin, name), `#!/bin/sh\necho ${name} "$@"`, { mode: 0o755 });
  const script = new Process(['sh', join(copy, 'scripts/termux-setup.sh')], {
    env: { TERMUX_VERSION: '1', PATH: `${bin}:${process.env.PATH}` },
  });
  expect([await script.exited, script.stdout]).toEqual([
    0,
    expect.stringMatching(/pkg install -y nodejs-lts ffmpeg android-tools.*is installed/s),
  ]);

  const hidden =
    "data:text/javascript,import os from 'os'; import m from 'module'; os.networkInterfaces = () => { throw Error('13') }; m.syncBuiltinESMExports()";
  const main = [process.execPath, '--import', hidden, join(copy, 'dist/cli/main.js')];
  const demo = new Process([...main, 'demo', 'rtmp://127.0.0.1:0', '--listen', '--headless', '--duration', '0.5']);
  const [, link] = await demo.prints(/Or, as one +(\S+)/);
  new Process(['ffmpeg', '-v', 'error', '-re', '-i', makeH264(5), '-c', 'copy', '-f', 'flv', link!]);
  expect([await demo.exited, demo.stdout]).toEqual([0, expect.stringMatching(/Played \d+ frames/)]);
  const discover = new Process([...main, 'discover'], { under: ['unshare', '--user', '--net'] });
  expect([await discover.exited, discover.stderr]).toEqual([0, expect.stringContaining('--to')]);
});
