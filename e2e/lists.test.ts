import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readLog, scratch, tackcast } from './support/commands.ts';
import { startCamera } from './support/rtsp-camera.ts';
import { ffmpeg, makeVideo } from './support/video.ts';

async function play(args: string[], input?: Buffer) {
  const recording = join(scratch(), 'out.mkv');
  const log = join(scratch(), 'log');
  const demo = tackcast(['demo', '--headless', '--record', recording, '--log', log, ...args]);
  demo.child.stdin.end(input);
  expect(await demo.exited, demo.stderr).toBe(0);
  const summaries = readLog(log, 'summary');
  expect(summaries).toHaveLength(1);
  const { played, skipped } = summaries[0].frames;
  return { recording, frames: played + skipped, said: demo.stdout + demo.stderr + readFileSync(log, 'utf8') };
}

/** The colour in the middle of the picture, each time that it changes. */
function coloursIn(recording: string): string[] {
  const middle = [
    '-vf',
    'crop=2:2,scale=1:1,format=rgb24',
    '-enc_time_base',
    '1:1000',
    '-fps_mode',
    'passthrough',
    '-f',
    'rawvideo',
    '-',
  ];
  const pixels = ffmpeg('-i', recording, ...middle);
  const colours: string[] = [];
  for (let at = 0; at < pixels.length; at += 3) {
    const colour = ['red', 'green', 'blue'].filter((_, channel) => pixels[at + channel]! > 128).join('+');
    if (colour !== colours.at(-1)) colours.push(colour);
  }
  return colours;
}

test('a folder of mixed sizes and rates plays in order as one projection, and a broken item is named', async () => {
  const folder = scratch();
  renameSync(makeVideo('a.mp4', 'color=red:size=320x180:rate=25:duration=0.4'), join(folder, '1.mp4'));
  renameSync(makeVideo('a.png', 'color=lime:size=200x200', '-frames:v', '1'), join(folder, '2.png'));
  writeFileSync(join(folder, '3.mkv'), 'not a film');
  renameSync(makeVideo('a.mkv', 'color=blue:size=90x160:rate=60:duration=0.4'), join(folder, '10.mkv'));
  const { recording, said } = await play([folder, '--slide', '0.5']);
  expect(coloursIn(recording)).toEqual(['red', 'green', 'blue']);
  expect(said).toMatch(/Skipped: .*3\.mkv/);
});

test('standard input plays from its first frame to its last', async () => {
  const clip = readFileSync(makeVideo('a.ts', 'testsrc2=size=320x180:rate=25:duration=0.6'));
  expect((await play(['-'], clip)).frames).toBe(15);
});

test('an RTSP camera plays, and its password is never shown', async () => {
  const camera = await startCamera('ann:s3cret');
  const { frames, said } = await play([`rtsp://ann:s3cret@${camera}/s3cret`, '--duration', '0.6']);
  expect(frames).toBeGreaterThan(1);
  expect(said).not.toContain('s3cret');
});
