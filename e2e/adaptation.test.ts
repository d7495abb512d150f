import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { requireProgram } from '../src/base/programs.ts';
import { readLog, scratch, startReceiver, tackcast, until } from './support/commands.ts';
import { image, openPage, startX } from './support/desktop.ts';
import { need } from './support/machine.ts';
import { ffmpeg, frameHashes, frameSizes } from './support/video.ts';

const lastQuality = (log: string) => readLog(log, 'stats').at(-1)?.quality;

/** An ffmpeg with a "GPU": `h264_nvenc` runs libx264, behind a marker in its command line. `delay` makes it hold frames back. */
function withFakeNvenc(delay = false) {
  const path = join(scratch(), 'ffmpeg');
  const script = `#!/bin/bash
[[ " $* " == *" h264_nvenc "* ]] || exec '${requireProgram('ffmpeg')}' "$@"
args=(); while (($#)); do case $1 in
  -preset|-tune|-zerolatency|-delay|-rc) shift;;
  h264_nvenc) args+=(libx264 -preset ultrafast ${delay ? '-x264-params rc-lookahead=5' : '-tune zerolatency'} -metadata fake=gpu);;
  *) args+=("$1");;
esac; shift; done
exec '${requireProgram('ffmpeg')}' "\${args[@]}"`;
  writeFileSync(path, script, { mode: 0o755 });
  return { env: { FFMPEG_PATH: path } };
}

test('on a slow link the bitrate, frame rate and size come down, and the recording still decodes whole', async () => {
  const [log, recording] = [join(scratch(), 'log'), join(scratch(), 'out.mkv')];
  const demo = tackcast([
    'demo',
    '--headless',
    '--link',
    'b,rate=1,hops=2',
    '--driver',
    'relay',
    '--size',
    '1920x1080',
    '--fps',
    '15',
    '--duration',
    '12',
    '--log',
    log,
    '--record',
    recording,
  ]);
  expect([await demo.exited, demo.stderr]).toEqual([0, '']);
  const sizes = frameSizes(recording).map(([width]) => String(width));
  const [{ frames }] = readLog(log, 'summary');
  expect([sizes[0], Number(sizes.at(-1)) < 1920, frames.damaged]).toEqual(['1920', true, 0]);
  expect(frameHashes(recording)).toHaveLength(frames.played);
});

test('a page that cannot keep up gets fewer frames, and keeps showing new ones', async (context) => {
  need(context, 'chromium');
  const [receiver, log] = [await startReceiver(), join(scratch(), 'log')];
  const page = await openPage(receiver.url);
  receiver.send(['test', '--size', '640x360', '--log', log]);
  await until(() => image(page));
  const devTools = await page.context().newCDPSession(page);
  await devTools.send('Emulation.setCPUThrottlingRate', { rate: 40 });
  await until(() => lastQuality(log)?.every > 1, 60_000);
  await devTools.send('Emulation.setCPUThrottlingRate', { rate: 1 });
  const before = await image(page);
  await until(async () => (await image(page)) !== before);
});

test('a still screen sharpens, then costs a frame a second, and is no stall', async (context) => {
  need(context, 'chromium', 'x11', 'x11grab');
  const [{ display }, folder] = [await startX(), scratch()];
  writeFileSync(
    join(folder, 'text.html'),
    `<body style="font:13px serif">${'Pack my box with five dozen liquor jugs. '.repeat(400)}`,
  );
  await (await openPage(`file://${join(folder, 'text.html')}`, display)).screenshot();
  const receiver = await startReceiver(['--headless', '--buffer', '900', '--record', join(folder, 'out.mkv')]);
  const sender = receiver.send(['screen', '--fps', '30', '--max-bitrate', '4M'], { env: { DISPLAY: display } });
  const still = () =>
    readLog(receiver.log, 'stats').filter(({ fps, videoMbps }) => fps > 0 && fps < 3 && videoMbps <= 0.01);
  await until(() => still().length >= 3);
  sender.pressCtrlC();
  // A slow machine may freeze on the first page, which is no part of the stillness.
  const { stalls, freezes } = still()[0];
  expect(await receiver.summary()).toMatchObject({ stalls, freezes, frames: { damaged: 0 } });

  const grey = ['-vf', 'scale=out_range=pc,format=gray', '-fps_mode', 'passthrough', '-f', 'rawvideo', '-'];
  const screen = ffmpeg('-f', 'x11grab', '-draw_mouse', '0', '-i', display, '-frames:v', '1', ...grey);
  const played = ffmpeg('-i', join(folder, 'out.mkv'), ...grey);
  const errorOf = (frame: Buffer) =>
    screen.reduce((sum, value, at) => sum + Math.abs(value - frame[at]!), 0) / screen.length;
  expect(errorOf(played.subarray(-screen.length))).toBeLessThan(Math.min(3, errorOf(played) / 3));
});

describe('a hardware encoder', () => {
  const SEND = ['test', '--size', '320x180', '--fps', '30', '--encoder', 'nvenc'];

  test('that passes its trial takes over, and x264 takes over again when it dies in mid-stream', async (context) => {
    need(context, 'posix');
    const recording = join(scratch(), 'out.mkv');
    const receiver = await startReceiver(['--headless', '--record', recording]);
    const sender = receiver.send(SEND, withFakeNvenc());
    await sender.prints(/Encoding with nvenc/);
    const gpus = () => sender.children().filter(({ command }) => command.includes('fake=gpu'));
    await until(() => gpus().length >= 3);
    for (const { pid } of gpus()) process.kill(pid, 'SIGKILL');
    await sender.prints(/x264 has taken over from nvenc/);
    const seconds = readLog(receiver.log, 'stats').length;
    await until(() =>
      readLog(receiver.log, 'stats')
        .slice(seconds + 1)
        .some(({ fps }) => fps > 0),
    );
    sender.pressCtrlC();
    const { frames } = await receiver.summary();
    expect([await sender.exited, frames.damaged, frameHashes(recording).length]).toEqual([0, 0, frames.played]);
  });

  test('that holds frames back fails its trial, and the picture goes on', async (context) => {
    need(context, 'posix');
    const receiver = await startReceiver(['--headless']);
    await receiver.send(SEND, withFakeNvenc(true)).prints(/nvenc failed a trial encode, so x264 is encoding/);
    await receiver.playing();
  });
});
