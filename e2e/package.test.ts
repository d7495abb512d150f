import { cpSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Process, ROOT, scratch } from './support/commands.ts';
import { borrowPackages, copyOf, NATIVE_PACKAGES, run } from './support/copies.ts';
import { checkInstall, SOURCES } from './support/install.ts';
import { need } from './support/machine.ts';
import { makeH264 } from './support/video.ts';

async function packTarball(): Promise<string> {
  const copy = copyOf(...SOURCES);
  // npm bundles a package only from a real folder.
  borrowPackages(copy, ['uqr']);
  cpSync(join(ROOT, 'node_modules/uqr'), join(copy, 'node_modules/uqr'), { recursive: true });
  return join(copy, (await run(['npm', 'pack', '--silent'], { cwd: copy })).trim());
}

test('a global install from a tarball gives the command, its page and the typed library', {
  timeout: 300_000,
}, async (context) => {
  need(context, 'posix');
  await checkInstall(await packTarball());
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
