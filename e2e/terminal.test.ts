import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { MAIN, Process, processes, startReceiver, until } from './support/commands.ts';
import { need } from './support/machine.ts';

const TACKCAST = `'${process.execPath}' '${MAIN}'`;
const TINY = '--size 160x90 --fps 10 --no-audio';

/** An interactive dash, which unlike bash leaves the terminal as a command left it. */
async function startShell() {
  const shell = new Process(['script', '-qefc', 'stty tostop; tty; exec dash -i', '/dev/null']);
  const [terminal] = await shell.prints(/\/dev\/pts\/\d+/);
  const mode = (): string => String(execFileSync('stty', ['-g', '-F', terminal]));
  const cooked = mode();
  return {
    shell,
    restored: () => until(() => mode() === cooked),
    taken: () => until(() => mode() !== cooked),
    /** Resolves when `answer` has been printed after it. */
    type(keys: string, answer = /^/) {
      shell.stdout = '';
      shell.child.stdin.write(keys);
      return shell.prints(answer);
    },
  };
}

test('send has the keys only while it is in the foreground, and restores the terminal even if it is killed', async (context) => {
  need(context, 'terminal', 'dash');
  const [receiver, { shell, type, taken, restored }] = await Promise.all([startReceiver(['--headless']), startShell()]);
  const send = `${TACKCAST} send test ${TINY} ${receiver.target.join(' ')}`;

  const [, pid] = await type(`${send} & echo job $!\n`, /job (\d+).*Keys: f freeze, b blank, q stop/s);
  await type('echo $((6 * 7)); jobs\n', /42.*Running/s);
  await type('fg\n');
  await taken();
  await type('zzz\n?', /Keys:/);
  expect(shell.stdout).not.toContain('zzz');

  await type('\x1a', /Stopped/);
  await restored();
  await type('bg\n', /send test/);
  await type('sleep 0.2; jobs\n', /Running/);
  await type('fg\n');
  await taken();
  await type('zzz\nq', /Played/);
  await restored();
  await type('echo status $?\n', /status 0/);
  expect(shell.stdout).not.toContain('zzz');
  expect(processes().filter(({ pid: each }) => each === Number(pid))).toEqual([]);

  const [, killed] = await type(`sh -c 'echo job $$; exec "$@"' sh ${send}\n`, /job (\d+).*Keys:/s);
  const children = processes().filter(({ parent }) => parent === Number(killed));
  await taken();
  process.kill(Number(killed), 'SIGKILL');
  await restored();
  await until(() => !processes().some(({ pid }) => children.some((child) => child.pid === pid)));
});
