import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import {
  onTerminal,
  PIN,
  Process,
  processes,
  readLog,
  SMALL,
  scratch,
  startReceiver,
  tackcast,
  until,
} from './support/commands.ts';
import { startX } from './support/desktop.ts';
import { need } from './support/machine.ts';
import { twoHosts } from './support/network.ts';
import { ffmpeg, frameHashes, makeH264 } from './support/video.ts';

const IMPATIENT = { env: { TACKCAST_STALL_TIMEOUT: '4' } };

type Receiver = Awaited<ReturnType<typeof startReceiver>>;

/** Waits for this many more seconds in which frames were played. */
async function keepsPlaying({ log }: Receiver, seconds = 2) {
  const seen = readLog(log, 'stats').length;
  await until(() => readLog(log, 'stats').filter(({ fps }, at) => at > seen && fps > 0).length >= seconds);
}

function signal(parent: Process, role: string, name: NodeJS.Signals) {
  const pids = parent.children().flatMap(({ pid, command }) => (command.includes(role) ? [pid] : []));
  expect(pids).not.toEqual([]);
  for (const pid of pids) process.kill(pid, name);
  return () => processes().filter(({ pid }) => pids.includes(pid));
}

describe('an ffmpeg that hangs', () => {
  test('is ended: the sender fails with the cause if it captured the picture, and goes on if it had the sound', async (context) => {
    need(context, 'posix');
    const hang = async (role: string) => {
      const receiver = await startReceiver(['--headless']);
      const sender = receiver.send(['test', '--size', '160x90', '--fps', '10'], IMPATIENT);
      await receiver.playing();
      const left = signal(sender, role, 'SIGSTOP');
      await until(() => /hung for 4 s/.test(sender.stderr));
      if (role === 'libopus') await keepsPlaying(receiver);
      else expect([await sender.exited, await receiver.summary()]).toEqual([1, expect.anything()]);
      expect([receiver.process.child.exitCode, left()]).toEqual([null, []]);
      return sender.stderr;
    };
    expect(await Promise.all(['testsrc2', 'libopus'].map(hang))).toEqual([
      'tackcast: ffmpeg failed to read the test pattern: it hung for 4 s\n',
      expect.stringMatching(/^tackcast: The picture goes on without sound/),
    ]);
  });
});

test('a pushed stream whose sound’s ffmpeg hangs goes on without it', async (context) => {
  need(context, 'posix');
  const receiver = await startReceiver(['--headless']);
  const sender = receiver.send(['rtmp://127.0.0.1:0', '--listen', '--copy'], IMPATIENT);
  const [, link] = await sender.prints(/Or, as one +(\S+)/);
  const file = ['-re', '-stream_loop', '-1', '-i', makeH264(2), '-re', '-f', 'lavfi', '-i', 'sine'];
  new Process(['ffmpeg', '-v', 'error', ...file, '-c:v', 'copy', '-c:a', 'pcm_s16le', '-ac', '2', '-f', 'flv', link!]);
  await receiver.playing();
  const left = signal(sender, 'libopus', 'SIGSTOP');
  await until(() => /without sound.*hung for 4 s/.test(sender.stdout + sender.stderr));
  await keepsPlaying(receiver, 1);
  expect(left()).toEqual([]);
});

describe('a recording', () => {
  test.for(['SIGKILL', 'SIGSTOP'] as const)(
    'whose ffmpeg gets %s stops, and the picture goes on',
    async (name, context) => {
      need(context, 'posix');
      const recording = join(scratch(), 'out.mkv');
      const receiver = await startReceiver(['--headless', '--record', recording], IMPATIENT);
      const sender = receiver.send(['test', ...SMALL]);
      await keepsPlaying(receiver);
      const left = signal(receiver.process, 'out.mkv', name);
      await keepsPlaying(receiver);
      sender.pressCtrlC();
      expect((await receiver.summary()).frames.damaged).toBe(0);
      await until(() => /The recording .* has stopped: ffmpeg/.test(receiver.process.stderr));
      expect([receiver.process.child.exitCode, left()]).toEqual([null, []]);
      expect(String(ffmpeg('-i', recording, '-an', '-f', 'framemd5', '-')).match(/^0,/gm)!.length).toBeGreaterThan(15);
    },
  );

  test.for(['mkv', 'mp4'])(
    'that fills the disk stops, the picture goes on, and its .%s plays',
    async (extension, context) => {
      need(context, 'namespaces');
      const disk = scratch();
      const small = `mount -t tmpfs -o size=1200k none ${disk} && exec "$@"`;
      const under = ['unshare', '--user', '--map-root-user', '--mount', 'sh', '-c', small, 'sh'];
      const receiver = await startReceiver(['--headless', '--record', join(disk, `out.${extension}`)], { under });
      const sender = receiver.send(['test', ...SMALL, '--bitrate', '4M']);
      await until(() => /The recording .* has stopped: .*No space left/.test(receiver.process.stderr));
      await keepsPlaying(receiver);
      sender.pressCtrlC();
      expect(await sender.exited).toBe(0);
      const written = `/proc/${receiver.process.pid}/root${disk}/out.${extension}`;
      const decoded = String(ffmpeg('-v', 'quiet', '-i', written, '-an', '-f', 'framemd5', '-'));
      // 1200 kB is 2.4 s, of which the last second may be lost.
      expect(decoded.match(/^0,/gm)!.length).toBeGreaterThanOrEqual(28);
    },
  );

  test('overwrites neither a file that appears after the start, nor another receiver’s', async () => {
    const [folder, source] = [scratch(), makeH264(1)];
    const start = () => startReceiver(['--headless', '--record', join(folder, 'tv.mkv')]);
    const receivers = await Promise.all([start(), start()]);
    writeFileSync(join(folder, 'tv.mkv'), 'mine');
    await Promise.all(receivers.map((receiver) => receiver.send([source, '--copy']).exited));
    expect(readdirSync(folder).sort()).toEqual(['tv-2.mkv', 'tv-3.mkv', 'tv.mkv']);
    expect(readFileSync(join(folder, 'tv.mkv'), 'utf8')).toBe('mine');
    for (const name of ['tv-2.mkv', 'tv-3.mkv']) expect(frameHashes(join(folder, name))).toEqual(frameHashes(source));
  });
});

test('Ctrl-S in the sender’s terminal does not stop the picture', async (context) => {
  need(context, 'terminal');
  const receiver = await startReceiver(['--headless']);
  const sender = onTerminal(
    ['send', 'test', '--size', '160x90', '--fps', '10', '--duration', '4', ...receiver.target],
    {},
  );
  await sender.prints(/Projecting/);
  sender.child.stdin.write('\x13');
  const { frames } = await receiver.summary();
  expect(frames.played + frames.skipped).toBe(40);
  expect(sender.stdout).not.toContain('Played');
  sender.child.stdin.write('\x11');
  await sender.prints(/Played/);
});

test('however few files it may open, send plays or names the cause', async (context) => {
  need(context, 'linux');
  const receiver = await startReceiver(['--headless']);
  for (const limit of [26, 32, 34]) {
    const under = ['sh', '-c', `ulimit -n ${limit} && exec "$@"`, 'sh'];
    const sender = receiver.send(['test', '--size', '160x90', '--duration', '0.1'], { under });
    if ((await sender.exited) !== 0) expect(sender.stderr).toMatch(/too many files are open/);
  }
});

test('a screen keeps playing while the wall clock jumps a day forward and two back, at both ends', async (context) => {
  need(context, 'faketime', 'x11', 'x11grab');
  const [{ display }, offset, recording] = [await startX(), join(scratch(), 'offset'), join(scratch(), 'out.mkv')];
  const jump = (to: string) => {
    writeFileSync(`${offset}.new`, to);
    renameSync(`${offset}.new`, offset);
  };
  jump('+0');
  const LD_PRELOAD = String(execFileSync('faketime', ['-m', '-f', '+0', 'printenv', 'LD_PRELOAD'])).trim();
  const env = {
    LD_PRELOAD,
    FAKETIME_TIMESTAMP_FILE: offset,
    FAKETIME_CACHE_DURATION: '1',
    FAKETIME_DONT_FAKE_MONOTONIC: '1',
  };
  new Process(['ffplay', '-v', 'error', '-f', 'lavfi', 'testsrc2=size=320x180:rate=15'], {
    env: { DISPLAY: display, SDL_RENDER_DRIVER: 'software' },
  });
  const receiver = await startReceiver(['--headless', '--record', recording], { env });
  const sender = receiver.send(['screen', '--size', '320x180', '--fps', '10', '--no-audio'], {
    env: { ...env, DISPLAY: display },
  });
  await receiver.playing();
  const DAY = 86_400_000;
  for (const days of [1, -1]) {
    jump(`${days > 0 ? '+' : ''}${days}d`);
    await until(() => Math.round((readLog(receiver.log, 'stats').at(-1).time - Date.now()) / DAY) === days);
    await keepsPlaying(receiver);
  }
  sender.pressCtrlC();
  expect([await sender.exited, sender.stderr]).toEqual([0, '']);
  const { seconds, frames, latencyMs } = await receiver.summary();
  expect([seconds < 100, frames.played <= 10 * seconds + 10, latencyMs.p99 < 60_000]).toEqual([true, true, true]);
  expect(frameHashes(recording)).toHaveLength(frames.played);
});

describe('a whole file arrives', () => {
  const whole = async (receiver: Receiver, sender: Process) => {
    expect([await sender.exited, sender.stderr]).toEqual([0, '']);
    expect((await receiver.summary()).frames).toEqual({ played: 60, damaged: 0, skipped: 0 });
  };

  test.for(['tack', 'every:2'])(
    'under %s, over a path that drops packets over 1280 bytes from the start',
    async (ack, context) => {
      need(context, 'namespaces');
      const { tv, phone, drop, dropped } = await twoHosts();
      drop('meta length gt 1280');
      const receiver = await startReceiver(['--headless'], { under: tv.under, bind: tv.address });
      await whole(receiver, receiver.send([makeH264(2), '--copy', '--ack', ack], { under: phone.under }));
      expect(dropped(tv)).toBeGreaterThan(0);
    },
  );

  test('at a receiver’s second address, though its answers come from the first', async (context) => {
    need(context, 'namespaces');
    const { tv, phone } = await twoHosts();
    tv.run('ip', 'address', 'add', '10.99.0.3/24', 'dev', 'air');
    const receiver = await startReceiver(['--headless'], { under: tv.under, bind: '0.0.0.0' });
    const to = `10.99.0.3:${receiver.address.split(':')[1]}`;
    await whole(receiver, tackcast(['send', makeH264(2), '--copy', '--to', to, '--pin', PIN], { under: phone.under }));
  });

  test('through socket buffers of 16 kB', async () => {
    const preload = join(scratch(), 'small.cjs');
    writeFileSync(
      preload,
      `const { prototype } = require('dgram').Socket;
       for (const name of ['setRecvBufferSize', 'setSendBufferSize']) {
         const set = prototype[name];
         prototype[name] = function () { set.call(this, 8192); };
       }`,
    );
    const env = { NODE_OPTIONS: `--require "${preload}"` };
    const receiver = await startReceiver(['--headless'], { env });
    await whole(receiver, receiver.send([makeH264(2, '-b:v', '12M'), '--copy'], { env }));
    expect(readLog(receiver.log, 'listening')[0].receiveBufferBytes).toBeLessThanOrEqual(16_384);
  });
});

test('a file’s name is shown in the terminal, never obeyed, and no PIN or key reaches a log', async (context) => {
  need(context, 'posix');
  const name = join(scratch(), '\x1b]0;owned\x07\x1b[2J\u202e$(touch ran).mp4');
  writeFileSync(name, 'not a video');
  const [log, cwd] = [join(scratch(), 'log'), scratch()];
  const refused = tackcast(['demo', name, '--headless'], { cwd });
  expect([await refused.exited, refused.stderr]).toEqual([1, expect.stringContaining('\\u001b]0;owned\\u0007')]);
  expect([/\p{Cc}|\u202e/u.test(refused.stderr.replaceAll('\n', '')), existsSync(join(cwd, 'ran'))]).toEqual([
    false,
    false,
  ]);

  for (const mistyped of [
    tackcast(['receive', '--pin', `${PIN}x`]),
    tackcast(['receive'], { env: { TACKCAST_PIN: `${PIN}x` } }),
  ])
    expect([
      await mistyped.exited,
      /--pin.* is invalid/.test(mistyped.stderr),
      mistyped.stderr.includes(`${PIN}x`),
    ]).toEqual([2, true, false]);

  const receiver = await startReceiver(['--headless']);
  const key = 'our-stream-key';
  const sender = receiver.send(['rtmp://127.0.0.1:0', '--listen', '--key', key, '--log', log, '--duration', '1']);
  const [, link] = await sender.prints(/Or, as one +(\S+)/);
  new Process(['ffmpeg', '-v', 'error', '-re', '-i', makeH264(5), '-c', 'copy', '-f', 'flv', link!]);
  await Promise.all([sender.exited, receiver.summary()]);
  for (const path of [log, receiver.log])
    expect(readFileSync(path, 'utf8')).not.toMatch(new RegExp(`${key}|\\b${PIN}\\b`));
});
