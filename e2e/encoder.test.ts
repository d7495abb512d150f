import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { footage, paint, print } from '../src/media/testing/pictures.ts';
import { processes, readLog, SMALL, scratch, startReceiver, tackcast, until } from './support/commands.ts';
import { need } from './support/machine.ts';
import { ffmpeg, frameHashes } from './support/video.ts';

/** A projection that is recorded, and whose encoder can be sent signals. */
async function projecting(env: NodeJS.ProcessEnv = {}) {
  const recording = join(scratch(), 'out.mkv');
  const receiver = await startReceiver(['--headless', '--record', recording]);
  const sender = receiver.send(['test', ...SMALL], { env });
  const encoders = () => sender.children().filter(({ command }) => command.includes('libx264'));
  const plays = async () => {
    const seen = readLog(receiver.log, 'stats').length;
    await until(() => readLog(receiver.log, 'stats').some(({ fps }, at) => at > seen && fps > 0));
  };
  await plays();
  return {
    encoders,
    async survives(signal: NodeJS.Signals, message: RegExp) {
      const pids = encoders().map(({ pid }) => pid);
      for (const pid of pids) process.kill(pid, signal);
      await sender.prints(message);
      await plays();
      expect(processes().filter(({ pid }) => pids.includes(pid))).toEqual([]);
    },
    async endsWhole() {
      sender.pressCtrlC();
      const { frames } = await receiver.summary();
      expect(await sender.exited, sender.stderr).toBe(0);
      expect(frames.damaged).toBe(0);
      expect(frameHashes(recording)).toHaveLength(frames.played);
      expect(readLog(receiver.log, 'projection')).toHaveLength(1);
    },
  };
}

test('x264’s library is started again after a hang or a crash, and gives way to ffmpeg at the third', async (context) => {
  need(context, 'posix', 'libx264');
  const projection = await projecting();
  expect(projection.encoders()).toEqual([
    expect.objectContaining({ command: expect.stringContaining('libx264-process') }),
  ]);
  await projection.survives('SIGSTOP', /started again, because x264 failed to encode the video: it hung for 1 s/);
  await projection.survives('SIGSEGV', /started again.*killed by SIGSEGV/);
  await projection.survives('SIGKILL', /The ffmpeg command is encoding.*killed by SIGKILL/);
  await projection.endsWhole();
});

test('the ffmpeg command stands in under TACKCAST_NO_NATIVE, and is started again after a hang or a crash', async (context) => {
  need(context, 'posix');
  const projection = await projecting({ TACKCAST_NO_NATIVE: '1' });
  expect(projection.encoders()[0]?.command).toContain('-c:v libx264');
  await projection.survives('SIGSTOP', /started again, because ffmpeg failed to encode the video: it hung for 1 s/);
  await projection.survives('SIGKILL', /started again.*killed by SIGKILL/);
  await projection.endsWhole();
});

test('--content auto follows slides into a video and back', async () => {
  const size = { width: 320, height: 180 };
  const [raw, talk, log] = ['talk.yuv', 'talk.mkv', 'log'].map((name) => join(scratch(), name)) as [
    string,
    string,
    string,
  ];
  const frames = Array.from({ length: 110 }, (_, frame) =>
    paint(size, (x, y) => (frame >= 35 && frame < 65 ? footage(x, y, 3 * frame) : print(x, y + 400 * (frame >> 4)))),
  );
  writeFileSync(raw, Buffer.concat(frames));
  ffmpeg('-f', 'rawvideo', '-s', '320x180', '-r', '10', '-i', raw, '-c:v', 'libx264', '-crf', '15', talk);
  const receiver = await startReceiver(['--headless']);
  expect(await receiver.send([talk, '--log', log]).exited).toBe(0);
  const contents = readLog(log, 'stats').map(({ quality }) => quality.content);
  // A file is taken for motion until it has been seen.
  expect(contents.join(' ')).toMatch(/^(motion )*(text )+(motion )+(text ?)+$/);
});

test('--content is refused where the picture does not follow the link', async () => {
  const sender = tackcast(['send', 'test', '--content', 'text', '--bitrate', '2M']);
  expect(await sender.exited).toBe(2);
  expect(sender.stderr).toContain('with --bitrate the picture does not follow it');
});
