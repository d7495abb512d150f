import { execFileSync, spawn } from 'node:child_process';
import { join } from 'node:path';
import type { Writable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { onTerminal, type Process, processes, scratch, startReceiver, until } from './support/commands.ts';
import { startX } from './support/desktop.ts';
import { need } from './support/machine.ts';
import { ffmpeg } from './support/video.ts';

/** Shades of grey, as full-range luma. */
const SHADES = { black: 0, before: 80, after: 160, secret: 240 };
type Shade = keyof typeof SHADES;

/** What a recording shows, in order, with each run of like frames as one. It fails on any error in decoding. */
function shadesIn(recording: string): string[] {
  const output = [
    '-an',
    '-vf',
    'scale=1:1:flags=area',
    '-fps_mode',
    'passthrough',
    '-pix_fmt',
    'gray',
    '-f',
    'rawvideo',
  ];
  const shades = [...ffmpeg('-xerror', '-i', recording, ...output, '-enc_time_base', '1:1000', '-')].map(
    (luma) => Object.entries(SHADES).find(([, shade]) => Math.abs(shade - luma) < 10)?.[0] ?? String(luma),
  );
  return shades.filter((shade, at) => shade !== shades[at - 1]);
}

function press(sender: Process, key: string, answer: RegExp) {
  sender.stdout = '';
  sender.child.stdin.write(key);
  return sender.prints(answer);
}

/** Long enough to capture a secret, and for the black to have been encoded. */
async function stayBlank(): Promise<void> {
  await sleep(300);
  await until(() => !processes().some(({ command }) => command.includes('color=black:size=')));
}

test('what is on a screen while it is frozen or blank is not in the recording', async (context) => {
  need(context, 'terminal', 'x11', 'x11grab', 'xsetroot');
  const recording = join(scratch(), 'out.mp4');
  const [{ display }, receiver] = await Promise.all([startX(), startReceiver(['--headless', '--record', recording])]);
  const show = (shade: Shade) =>
    execFileSync('xsetroot', ['-display', display, '-solid', `#${SHADES[shade].toString(16).repeat(3)}`]);
  show('before');
  const options = ['--region', '320x180+0+0', '--fps', '30', '--no-audio', ...receiver.target];
  const sender = onTerminal(['send', 'screen', ...options], { env: { DISPLAY: display } });
  await sender.prints(/0:01 /);

  await press(sender, 'f', /Frozen: /);
  show('secret');
  await sleep(300);
  await press(sender, 'b', /Blank: /);
  await stayBlank();
  show('after');
  await press(sender, 'b', /Live again/);
  await press(sender, 'q', /Played/);

  expect(await sender.exited).toBe(0);
  expect((await receiver.summary()).frames.damaged).toBe(0);
  expect(shadesIn(recording)).toEqual(['before', 'black', 'after']);
});

/** A publisher whose encoder has B-frames and holds 20 frames back. It is loud while it shows the secret, and else quiet. */
function publishLive(link: string, shown: () => Shade): void {
  const fps = 25;
  const raw = ['-probesize', '32', '-thread_queue_size', '512'];
  const args = [
    ...['-v', 'error', ...raw, '-f', 'rawvideo', '-pix_fmt', 'gray', '-s', '160x90', '-r', `${fps}`, '-i', 'pipe:0'],
    ...[...raw, '-f', 's8', '-ar', '8000', '-i', 'pipe:3', '-c:a', 'aac', '-ar', '48000', '-pix_fmt', 'yuv420p'],
    ...['-c:v', 'libx264', '-threads', '1', '-x264-params', 'keyint=10:scenecut=0:bframes=2:b-adapt=0:rc-lookahead=20'],
    ...['-f', 'flv', link],
  ];
  const publisher = spawn('ffmpeg', args, { stdio: ['pipe', 'ignore', 'ignore', 'pipe'] });
  const [video, audio] = [0, 3].map((at) => (publisher.stdio[at] as Writable).on('error', () => {}));
  const startedAt = performance.now();
  let frames = 0;
  const timer = setInterval(() => {
    for (; frames < ((performance.now() - startedAt) * fps) / 1000; frames++) {
      const level = shown() === 'secret' ? 100 : 10;
      video!.write(Buffer.alloc(160 * 90, SHADES[shown()]));
      audio!.write(Buffer.from(Array.from({ length: 8000 / fps }, (_, at) => level * Math.sin((Math.PI * at) / 8))));
    }
  }, 10);
  onTestFinished(() => {
    clearInterval(timer);
    publisher.kill('SIGKILL');
  });
}

test('nor is the picture or the sound of a copied push, though its encoder still held them when the blank was lifted', async (context) => {
  need(context, 'terminal');
  const recording = join(scratch(), 'out.mkv');
  const receiver = await startReceiver(['--headless', '--record', recording]);
  const sender = onTerminal(['send', 'rtmp://127.0.0.1:0', '--listen', '--copy', ...receiver.target], {});
  const [, link] = await sender.prints(/Or, as one +(\S+)\s/);
  let shade: Shade = 'before';
  publishLive(link!, () => shade);
  await sender.prints(/Keys: /);
  await sleep(200);

  await press(sender, 'b', /Blank: /);
  shade = 'secret';
  await stayBlank();
  shade = 'after';
  await press(sender, 'b', /Live again/);
  await sleep(300);
  await press(sender, 'q', /Played/);

  expect((await receiver.summary()).frames).toMatchObject({ damaged: 0, skipped: 0 });
  expect(shadesIn(recording)).toEqual(['before', 'black', 'after']);
  const samples = new Int8Array(ffmpeg('-i', recording, '-ar', '8000', '-ac', '1', '-f', 's8', '-'));
  const loudest = (part: Int8Array): number => part.reduce((most, sample) => Math.max(most, sample), 0);
  expect(loudest(samples)).toBeLessThan(20);
  expect(loudest(samples.subarray(-4000))).toBeGreaterThan(5);
});
