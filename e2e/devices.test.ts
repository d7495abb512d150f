import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { requireProgram } from '../src/base/programs.ts';
import { PIN, ROOT, scratch, startReceiver, tackcast } from './support/commands.ts';
import { coloursAt, openPage, showBars, startX } from './support/desktop.ts';
import { need } from './support/machine.ts';
import { probe, yuvAt } from './support/video.ts';

const NOWHERE = ['--to', '127.0.0.1:9', '--pin', PIN];
const PIXEL = '1A2B3C         device usb:1-1 product:oriole model:Pixel_6 transport_id:1';

function fakePhone(first: object = {}) {
  const PHONE = scratch();
  const state = { devices: PIXEL, api: 30, widest: 4096, look: 'green', run: 0 };
  const set = (changes: object) => {
    writeFileSync(join(PHONE, 'next'), JSON.stringify(Object.assign(state, changes)));
    renameSync(join(PHONE, 'next'), join(PHONE, 'state.json'));
  };
  set(first);
  return {
    set,
    env: { PHONE, ADB_PATH: join(ROOT, 'e2e/support/fake-adb.mjs') },
    runs: () => readFileSync(join(PHONE, 'runs'), 'utf8').trim().split('\n'),
  };
}

describe('send android', () => {
  test('shows each last change of a still screen, through a hiccup, the time limit, a turn and a pulled cable', async (context) => {
    need(context, 'chromium', 'posix');
    const [phone, receiver] = [fakePhone(), await startReceiver()];
    const page = await openPage(receiver.url);
    const sender = receiver.send(['android', '--size', '640x360'], phone);
    await sender.prints(/Pixel 6 is read by adb over USB. TACK carries it from this device/);
    const look = async () =>
      (
        await coloursAt(page, [
          [0.1, 0.5],
          [0.5, 0.5],
        ])
      )
        .map((colour) => 'rgb'[colour.findIndex((level) => level > 200)] ?? '-')
        .join('');
    const shows = (expected: string) => expect.poll(look, { timeout: 15_000 }).toBe(expected);
    await shows('-g');
    phone.set({ look: 'red', hiccup: 150 });
    await shows('-r');
    phone.set({ look: 'green', run: 1, hiccup: 0 });
    await shows('-g');
    phone.set({ look: 'turned' });
    await shows('bb');
    phone.set({ devices: '', look: 'red' });
    await sender.prints(/Pixel 6 is disconnected/);
    phone.set({ devices: PIXEL });
    await shows('-r');
    await page.reload();
    await shows('-r');
    sender.pressCtrlC();
    expect([await sender.exited, sender.stderr, (await receiver.summary()).frames.damaged]).toEqual([0, '', 0]);
    expect(phone.runs()[0]).toBe(
      '-s 1A2B3C exec-out screenrecord --output-format=h264 --size 640x360 --bit-rate 2000000 -',
    );
  });

  test('lifts the time limit on a new phone, and asks a weak one for 720p', async (context) => {
    need(context, 'posix');
    const [phone, recording] = [fakePhone({ api: 34, widest: 1280 }), join(scratch(), 'out.mkv')];
    const demo = tackcast(['demo', 'Android', '--headless', '--duration', '1', '--record', recording], phone);
    expect([await demo.exited, demo.stderr, probe(recording).width]).toEqual([0, '', 1280]);
    expect(phone.runs()).toEqual([
      expect.stringMatching(/1920x1080.*--time-limit 0/),
      expect.stringContaining('1280x720'),
    ]);
  });

  test.for<[object, string[], RegExp]>([
    [{ devices: '' }, [], /No Android device.*USB debugging/],
    [{ devices: '1A2B3C\tunauthorized usb:1-1' }, [], /has not allowed this computer/],
    [{ devices: '1A2B3C\tno permissions (missing udev rules?)' }, [], /udev rules/],
    [{ devices: `${PIXEL}\n192.0.2.9:5555 offline model:Tab` }, [], /More than one.*Pixel 6.*Tab.*--device/],
    [{ devices: `${PIXEL}\n192.0.2.9:5555 offline model:Tab` }, ['--device', 'tab'], /Tab is offline/],
    [{ widest: 0 }, [], /screenrecord failed on Pixel 6: ERROR: unable to configure/],
  ])('with %j %j says what to do', async ([state, args, cause], context) => {
    need(context, 'posix');
    const demo = tackcast(['demo', 'android', '--headless', ...args], fakePhone(state));
    expect([await demo.exited, demo.stderr]).toEqual([1, expect.stringMatching(cause)]);
  });
});

test('a monitor is listed, and a region of it is projected alone', async (context) => {
  need(context, 'x11', 'chromium', 'x11grab');
  const [{ display }, recording] = [await startX(), join(scratch(), 'out.mkv')];
  const page = await showBars(display, [
    [255, 0, 0],
    [0, 255, 0],
    [0, 0, 255],
  ]);
  await page.screenshot();
  const env = { ...fakePhone().env, DISPLAY: display };
  const sources = tackcast(['sources'], { env });
  await sources.prints(/screen --monitor 1 +screen +1280x720\+0\+0.*android --device 1A2B3C +Pixel 6/s);
  const demo = tackcast(
    [
      'demo',
      'screen',
      '--monitor',
      '1',
      '--region',
      '200x300+540+200',
      '--headless',
      '--fps',
      '10',
      '--duration',
      '1',
      '--record',
      recording,
    ],
    { env },
  );
  expect([await demo.exited, probe(recording)]).toEqual([0, expect.objectContaining({ width: 200, height: 300 })]);
  expect([0.02, 0.97].map((x) => Math.abs(yuvAt(recording, x, 0.5)[0]! - 173) <= 3)).toEqual([true, true]);
  for (const [args, cause] of [
    [['--monitor', '7'], /no monitor "7". Choose from 1 \(screen\)/],
    [['--region', '1280x720+1+0'], /beyond the screen/],
  ] as const) {
    const sender = tackcast(['send', 'screen', ...args, ...NOWHERE], { env });
    expect([await sender.exited, sender.stderr]).toEqual([1, expect.stringMatching(cause)]);
  }
});

test('a camera that refuses MJPEG is opened another way, and one that is not there is named', async (context) => {
  need(context, 'posix');
  const [folder, recording] = [scratch(), join(scratch(), 'out.mkv')];
  // There is no camera to test with: behind these wrappers, v4l2 is a real-time pattern in YUYV.
  for (const name of ['ffmpeg', 'ffprobe'] as const) {
    const script = `#!/bin/bash
[[ " $* " == *" mjpeg "* ]] && { echo 'Cannot find a proper format' >&2; exit 1; }
args=(); while (($#)); do case $1 in
  v4l2) args+=(lavfi); shift 5; continue;;
  /dev/video9) args+=(color=lime:size=320x240:rate=30,format=yuyv422,realtime);;
  *) args+=("$1");;
esac; shift; done
exec '${requireProgram(name)}' "\${args[@]}"`;
    writeFileSync(join(folder, name), script, { mode: 0o755 });
  }
  const env = { FFMPEG_PATH: join(folder, 'ffmpeg'), FFPROBE_PATH: join(folder, 'ffprobe') };
  const demo = tackcast(
    ['demo', 'camera', '--device', '/dev/video9', '--headless', '--duration', '0.5', '--record', recording],
    { env },
  );
  expect([await demo.exited, demo.stderr, Math.abs(yuvAt(recording, 0.5, 0.5)[0]! - 173) <= 3]).toEqual([0, '', true]);
  const missing = tackcast(['send', 'camera', '--device', join(folder, 'none'), ...NOWHERE]);
  expect([await missing.exited, missing.stderr]).toEqual([1, expect.stringMatching(/Cannot open the camera .*none: /)]);
});
