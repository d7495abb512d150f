import { cpSync, existsSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Process, ROOT, SMALL, startReceiver } from './support/commands.ts';
import { borrowPackages, copyOf, NATIVE_PACKAGES, run } from './support/copies.ts';
import { need } from './support/machine.ts';

function addBrokenNatives(copy: string): void {
  for (const name of NATIVE_PACKAGES) {
    const [from, to] = [join(ROOT, 'node_modules', name), join(copy, 'node_modules', name)];
    if (!existsSync(from)) continue;
    cpSync(from, to, { recursive: true });
    for (const path of readdirSync(to, { recursive: true, encoding: 'utf8' }))
      if (path.endsWith('.node')) writeFileSync(join(to, path), 'built for another machine');
  }
}

test.for([
  { state: 'absent', spoil: () => {} },
  { state: 'there but do not load', spoil: addBrokenNatives },
])('where the native packages are $state, it projects, measures and emulates', async ({ spoil }, context) => {
  need(context, 'posix');
  const cwd = copyOf('dist', 'package.json');
  borrowPackages(cwd, NATIVE_PACKAGES);
  spoil(cwd);
  for (const name of ['koffi', 'sodium-native'])
    expect(await new Process([process.execPath, '-e', `require('${name}')`], { cwd }).exited, name).toBe(1);

  const main = [process.execPath, join(cwd, 'dist/cli/main.js')];
  const brief = [...SMALL, '--duration', '1'];
  const whole = await startReceiver(['--headless']);
  const [demo, sent, perf] = await Promise.all([
    run([...main, 'demo', '--headless', ...brief]),
    run([...main, 'send', 'test', ...whole.target, ...brief]),
    run([...main, 'perf', '--link', 'b', '--duration', '1', '--json']),
  ]);
  for (const output of [demo, sent]) expect(output).toMatch(/Played \d+ frames.* 0 damaged/);
  expect(JSON.parse(perf).bytes).toBeGreaterThan(0);
});
