// The image's own two programs, run without a container.
import { readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { MAIN, PIN, Process, ROOT, readLog, SMALL, scratch, startReceiver, until } from './support/commands.ts';
import { run } from './support/copies.ts';
import { need } from './support/machine.ts';

const health = (target: string) => new Process([process.execPath, join(ROOT, 'dist/cli/health.js'), target]);

test('the health check asks the receiver itself, and uses up no guess at the PIN', async (context) => {
  need(context, 'posix');
  const receiver = await startReceiver(['--headless']);
  // One more than an address may guess.
  for (let check = 0; check < 6; check++) expect(await health(receiver.address).exited).toBe(0);
  expect(await receiver.send(['test', ...SMALL, '--duration', '0.5']).exited).toBe(0);

  // A hung receiver still has its process and its ports.
  receiver.process.child.kill('SIGSTOP');
  const check = health(receiver.address);
  const status = await check.exited;
  receiver.process.child.kill('SIGCONT');
  expect([status, check.stderr]).toEqual([1, expect.stringContaining(`No receiver answers at ${receiver.address}`)]);
  expect(await health('127.0.0.1:0').exited).toBe(1);
});

test('the entry point keeps the PIN out of the output, and passes on the signal to stop', async (context) => {
  need(context, 'posix');
  const bin = scratch();
  symlinkSync(MAIN, join(bin, 'tackcast'));
  const entrypoint = ['sh', join(ROOT, 'docker/entrypoint.sh')];
  const options = { env: { PATH: `${bin}:${process.env.PATH}`, TACKCAST_PIN: PIN } };
  const log = join(bin, 'receiver.jsonl');
  const loopback = ['--bind', '127.0.0.1', '--port', '0'];
  const receiver = new Process([...entrypoint, 'receive', '--headless', ...loopback, '--log', log], options);
  const { port } = await until(() => readLog(log, 'listening')[0]);

  const send = ['send', 'test', '--to', `127.0.0.1:${port}`, ...SMALL, '--duration', '0.5'];
  const sent = await run([...entrypoint, ...send], options);
  expect(sent).toMatch(/Played \d+ frames/);
  receiver.child.kill('SIGTERM');
  expect([await receiver.exited, receiver.stdout]).toEqual([0, '']);
  expect(sent + receiver.stderr + readFileSync(log, 'utf8')).not.toMatch(new RegExp(`\\b${PIN}\\b`));
  expect(await run([...entrypoint, 'receive', '--help'], options)).toContain('--kiosk');
});
