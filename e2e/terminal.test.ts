import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { MAIN, Process, processes, scratch, startReceiver, until } from './support/commands.ts';
import { need } from './support/machine.ts';
import { makeVideo } from './support/video.ts';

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

test('keys steer a list, and come from the terminal when the media is on standard input', async (context) => {
  need(context, 'terminal', 'dash');
  const subtitles = join(scratch(), 'words.srt');
  const words = '1\n00:00:00,000 --> 00:01:40,000\nHallå\n';
  writeFileSync(subtitles, words);
  const film = makeVideo(
    'film.mkv',
    'color=size=160x90:rate=2:duration=100[out0];anullsrc=r=8000:cl=mono,atrim=end=100,asplit[out1][out2]',
    ...['-i', subtitles, '-map', '0', '-map', '1', '-g', '10', '-c:a', 'pcm_u8', '-c:s', 'srt'],
    ...['-metadata', 'title=Night\x1b[2J', '-metadata:s:a:1', 'language=fre'],
  );
  writeFileSync(film.replace(/mkv$/, 'de.srt'), words, 'latin1');
  writeFileSync(film.replace(/mkv$/, 'sv.srt'), words);
  const { shell, type, restored } = await startShell();

  await type(
    `${TACKCAST} demo --headless --subtitles 1 '${film}' '${film}'\n`,
    /Keys: space pause, .* c subtitles, q stop/,
  );
  await type(' ', /Paused {2}0:0\d \/ 1:40 {2}1 of 2 /);
  await type('\x1b[A', /Paused {2}1:0\d /);
  await type('\x1b[D', /Paused {2}0:5\d /);
  expect(shell.stdout).not.toContain('\x1b[2J');
  await type('a', /Audio 2 of 2: .*French/);
  await type('c', /de\.srt: it is not UTF-8.*Subtitles off/s);
  await type('c', /Subtitles 1 of 2/);
  await type('c', /Subtitles 2 of 2: Swedish/);
  await type('c', /Subtitles off/);
  await type('n', / 2 of 2 /);
  await type('\x03', /\(0 stalls/);
  await restored();

  await type(`cat '${film}' | ${TACKCAST} demo --headless -\n`, /Keys: space pause, q stop/);
  await type(' ', /Paused/);
  await type('q', /Played/);
  await restored();
});
