import { cpSync, mkdirSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Process, ROOT, scratch } from './support/commands.ts';
import { need } from './support/machine.ts';
import { makeH264 } from './support/video.ts';

const PROGRAM = `
import { connect, listen } from 'tackcast/transport';
const server = await listen({ host: '127.0.0.1', port: 0, pin: '482913' }, (stream) => stream.pipe(stream));
const stream = await connect({ host: '127.0.0.1', port: server.port, pin: '482913' });
stream.end('there and back').on('close', () => server.close()).pipe(process.stdout);
`;

test('the packed package installs elsewhere, with its command, its page and its library', {
  timeout: 300_000,
}, async (context) => {
  need(context, 'posix');
  const cwd = scratch();
  const run = async (...command: string[]) => {
    const process = new Process(command, { cwd });
    expect(await process.exited, process.stderr).toBe(0);
    return process.stdout;
  };
  await run('npm', 'pack', ROOT);
  const [tarball] = readdirSync(cwd);
  writeFileSync(join(cwd, 'package.json'), '{"type":"module"}');
  await run('npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', `./${tarball}`);

  writeFileSync(join(cwd, 'program.js'), PROGRAM);
  expect(await run(process.execPath, 'program.js')).toBe('there and back');
  const demo = new Process(
    ['node_modules/.bin/tackcast', 'demo', '--no-open', '--http-port', '0', '--size', '320x180', '--duration', '2'],
    { cwd },
  );
  const [url] = await demo.prints(/http:\S+\//);
  for (const path of ['', 'main.js', 'main.css']) expect((await fetch(url + path)).status).toBe(200);
  expect([await demo.exited, demo.stdout]).toEqual([0, expect.stringMatching(/Played \d+ frames/)]);
});

test('the Termux script builds without tsc, and what it builds runs with no native package and no list of interfaces', async (context) => {
  need(context, 'namespaces');
  const [copy, bin] = [scratch(), scratch()];
  for (const name of ['src', 'scripts', 'package.json'])
    cpSync(join(ROOT, name), join(copy, name), { recursive: true });
  mkdirSync(join(copy, 'node_modules'));
  for (const name of readdirSync(join(ROOT, 'node_modules')).filter((each) => !/koffi|koromix|sodium/.test(each)))
    symlinkSync(join(ROOT, 'node_modules', name), join(copy, 'node_modules', name));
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
