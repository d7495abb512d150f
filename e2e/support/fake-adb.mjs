#!/usr/bin/env node
// Stands in for adb and a phone. What it copies of `screenrecord` is from AOSP's cmds/screenrecord/screenrecord.cpp:
// Annex B on standard output with no times, the SPS and PPS once, a frame only when the screen changes, the screen
// fitted into --size, an exit at the time limit, `--time-limit 0` refused by old phones, and errors among the output.
import { execFileSync } from 'node:child_process';
import { appendFileSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';

const phone = () => JSON.parse(readFileSync(`${process.env.PHONE}/state.json`, 'utf8'));
const args = process.argv.slice(2);
const after = (flag) => (args.includes(flag) ? args[args.indexOf(flag) + 1] : undefined);
const finish = (text, status = 0) => {
  console.log(text);
  process.exit(status);
};

if (args[0] === 'devices') finish(`* daemon started successfully\nList of devices attached\n${phone().devices}\n`);
if (args.includes('getprop')) finish(phone().api);
appendFileSync(`${process.env.PHONE}/runs`, `${args.join(' ')}\n`);
const [width, height] = after('--size').split('x').map(Number);
if (after('--time-limit') === '0' && phone().api < 34) finish('Time limit 0s outside acceptable range [1,180]');
if (width > phone().widest) finish(`ERROR: unable to configure video/avc codec at ${width}x${height} (err=-38)`);

/** Ten frames for each look of the screen, from one encoder. Only the last of the ten has its colour. */
const LOOKS = { green: ['lime', 0.3], red: ['red', 0.3], turned: ['blue', 1] };
const boxes = Object.values(LOOKS).map(
  ([colour, share], at) =>
    `drawbox=x=iw*${(1 - share) / 2}:w=iw*${share}:c=${colour}:t=fill:enable='eq(n,${10 * at + 9})'`,
);
const stream = execFileSync(
  'ffmpeg',
  [
    ...[
      '-v',
      'error',
      '-f',
      'lavfi',
      '-i',
      `color=black:size=${width}x${height},format=rgb24,${boxes}`,
      '-frames:v',
      '30',
    ],
    ...['-vf', 'scale=out_color_matrix=bt709,format=yuv420p', '-colorspace', 'bt709', '-preset', 'ultrafast'],
    ...['-x264-params', 'aud=1:slices=2', '-f', 'h264', '-'],
  ],
  { maxBuffer: 1 << 26 },
);
const frames = stream
  .toString('latin1')
  .split('\0\0\0\x01\x09')
  .slice(1)
  .map((frame) => Buffer.from(frame.slice(1), 'latin1'));

let [sent, seed] = [0, 1];
const { run } = phone();
while (phone().run === run && phone().devices.includes(' device ')) {
  await sleep(16);
  if (sent >= 10 * (Object.keys(LOOKS).indexOf(phone().look) + 1)) continue;
  const frame = frames[sent++];
  for (let at = 0; at < frame.length; at += 1 + (seed % 97)) {
    seed = (seed * 48_271) % 2_147_483_647;
    process.stdout.write(frame.subarray(at, at + 1 + (seed % 97)));
    if (phone().hiccup && sent === 20 && at === 0) await sleep(phone().hiccup);
  }
}
