import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Process, ROOT, scratch } from './support/commands.ts';
import { need } from './support/machine.ts';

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
