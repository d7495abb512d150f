import { spawn } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { readLog, scratch, tackcast } from './support/commands.ts';
import { serveHttp } from './support/http.ts';
import { makeVideo } from './support/video.ts';

const SECONDS = 2;
const clip = (name: string, ...options: string[]) =>
  makeVideo(name, `testsrc2=size=160x90:rate=25:duration=${SECONDS}`, '-c:v', 'libx264', '-g', '10', ...options);

async function play(url: string) {
  const log = join(scratch(), 'log');
  const demo = tackcast(['demo', url, '--headless', '--log', log]);
  expect([await demo.exited, demo.stderr]).toEqual([0, '']);
  const { played, skipped } = readLog(log, 'summary')[0].frames;
  return { frames: played + skipped, statuses: readLog(log, 'playback').map(({ status }) => status) };
}

test('a live address that drops is resumed, and ends when its server ends it', async () => {
  const path = clip('tv.ts');
  let dropped = false;
  const origin = await serveHttp((_, response) => {
    const tuner = spawn('ffmpeg', ['-v', 'quiet', '-nostdin', '-re', '-i', path, '-c', 'copy', '-f', 'mpegts', '-']);
    onTestFinished(() => void tuner.kill('SIGKILL'));
    tuner.stdout.pipe(response, { end: false });
    response.on('close', () => tuner.kill('SIGKILL'));
    tuner.on('close', (status) => {
      if (status !== 0) return;
      if (dropped) response.end();
      else response.socket?.end();
      dropped = true;
    });
  });
  const { frames, statuses } = await play(`${origin}/tv`);
  expect(frames).toBeGreaterThanOrEqual(2 * 25 * SECONDS - 2);
  expect(statuses.join(' ')).toMatch(/playing loading.* playing/);
});

test('a file that comes with no length is played once', async () => {
  const whole = Buffer.concat([Buffer.from('HTTP/1.0 200 OK\r\n\r\n'), readFileSync(clip('a.ts'))]);
  const origin = await serveHttp(({ socket }) => void socket.end(whole));
  expect((await play(`${origin}/a.ts`)).frames).toBeLessThan(1.5 * 25 * SECONDS);
});

test('a download that drops is resumed, whole and with no warning', async () => {
  const whole = readFileSync(clip('a.mp4', '-movflags', 'faststart'));
  const half = whole.length >> 1;
  const origin = await serveHttp(({ headers }, response) => {
    const from = Number(/\d+/.exec(headers.range ?? '') ?? 0);
    const range = `bytes ${from}-${whole.length - 1}/${whole.length}`;
    response.writeHead(206, { 'content-length': whole.length - from, 'content-range': range });
    if (from < half) response.write(whole.subarray(from, half), () => response.socket?.end());
    else response.end(whole.subarray(from));
  });
  expect((await play(`${origin}/a.mp4`)).frames).toBe(25 * SECONDS);
});
