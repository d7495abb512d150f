import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { Process, readLog, scratch, startReceiver, until } from './support/commands.ts';
import { coloursAt, image, openPage, startX } from './support/desktop.ts';
import { chromiumPath, need } from './support/machine.ts';
import { ffmpeg, makeVideo } from './support/video.ts';

describe('the player page, on a TV', () => {
  test('letterboxes the picture, follows a change of size, and answers a remote’s keys', async (context) => {
    need(context, 'chromium');
    const part = (colour: string, size: string) =>
      readFileSync(
        makeVideo(
          'a.ts',
          `color=${colour}:size=${size}:duration=2`,
          '-c:v',
          'libx264',
          '-bf',
          '0',
          '-x264-params',
          'repeat-headers=1',
        ),
      );
    const source = join(scratch(), 'two.ts');
    writeFileSync(source, Buffer.concat([part('white', '240x240'), part('white', '640x180')]));
    const receiver = await startReceiver();
    const page = await openPage(receiver.url);
    await page.evaluate(() => {
      const request = navigator.wakeLock.request.bind(navigator.wakeLock);
      navigator.wakeLock.request = (type) => request(type).finally(() => document.body.classList.add('asked'));
    });
    receiver.send([source, '--copy', '--loop']);
    const lit = async () =>
      (
        await coloursAt(page, [
          [0.1, 0.5],
          [0.5, 0.1],
          [0.5, 0.5],
        ])
      )
        .map(([red]) => Number(red > 200))
        .join('');
    for (const [shape, size] of [
      ['011', '240×240'],
      ['101', '640×180'],
    ] as const) {
      await until(async () => (await lit()) === shape);
      await until(async () => (await page.locator('#source').textContent())?.includes(size));
    }
    await page.locator('body.asked').waitFor();

    for (const [key, volume] of [
      ['ArrowDown', 'Volume 9'],
      ['AudioVolumeMute', 'Muted'],
      ['ArrowUp', 'Volume 10'],
    ]) {
      await page.keyboard.press(key!);
      expect(await page.locator('#volume').textContent()).toBe(volume);
    }
    await page.keyboard.press('Enter');
    await until(() => page.evaluate(() => !!document.fullscreenElement));
  });

  test('says so in a browser that cannot decode the picture or the sound', async (context) => {
    need(context, 'chromium');
    const receiver = await startReceiver();
    const page = await openPage('about:blank');
    await page.addInitScript(() => {
      Reflect.deleteProperty(window, 'AudioDecoder');
      const { configure } = VideoDecoder.prototype;
      VideoDecoder.prototype.configure = function (config) {
        configure.call(this, { ...config, codec: 'none' });
      };
    });
    await page.goto(receiver.url);
    receiver.send(['test', '--size', '320x180']);
    await page.getByText('This browser cannot decode the video (H.264').waitFor();
    await page.getByText('This browser cannot decode the sound').waitFor();
  });

  test.for(['frozen', 'stopped'])(
    'comes back to the live picture after its tab was %s, and is sent little meanwhile',
    async (how, context) => {
      need(context, 'chromium', 'posix');
      const receiver = await startReceiver();
      const page = await openPage(receiver.url);
      const cdp = await page.context().newCDPSession(page);
      const { processInfo } = await (await page.context().browser()!.newBrowserCDPSession()).send(
        'SystemInfo.getProcessInfo',
      );
      const freeze = async (on: boolean) => {
        if (how === 'frozen') await cdp.send('Page.setWebLifecycleState', { state: on ? 'frozen' : 'active' });
        else for (const { id } of processInfo) process.kill(id, on ? 'SIGSTOP' : 'SIGCONT');
      };
      // The picture's brightness is its time: 8 levels a second.
      const source = makeVideo(
        'ramp.mp4',
        "color=size=16x16:rate=30:duration=25,geq='20+8*T':128:128,scale=320:180,setsar=1,noise=c0s=30:c0f=t",
        '-preset',
        'ultrafast',
      );
      receiver.send([source, '--size', '640x360', '--bitrate', '20M']);
      const seconds = () => readLog(receiver.log, 'stats').at(-1)?.seconds ?? 0;
      const memory = () => Number(execFileSync('ps', ['-o', 'rss=', '-p', String(receiver.process.pid)])) / 1024;
      await until(() => seconds() >= 2);
      const before = memory();
      await freeze(true);
      await until(() => seconds() >= 10).finally(() => freeze(false));
      console.info(`With a ${how} tab, the receiver went from ${Math.round(before)} to ${Math.round(memory())} MiB`);
      const shown = async () => {
        const levels = (await image(page))
          ?.split(',')
          .map(Number)
          .filter((_, at) => at % 4 === 1) ?? [0];
        return ((levels.reduce((sum, level) => sum + level) / levels.length) * (219 / 255) - 4) / 8;
      };
      await until(async () => (await shown()) > seconds() - 0.5, 8000);
      const first = await shown();
      await until(async () => (await shown()) > first + 0.5);
    },
  );

  test('comes back to the live picture after its tab was hidden behind another', async (context) => {
    need(context, 'chromium', 'x11', 'x11grab');
    const [{ display }, receiver] = [await startX(), await startReceiver()];
    // Under Playwright a page never knows that it is hidden.
    const flags =
      '--test-type --disable-gpu --no-first-run --disable-background-networking --window-position=0,0 --window-size=1280,720';
    const env = { DISPLAY: display, HOME: scratch() };
    const sandbox = process.getuid?.() === 0 ? ['--no-sandbox'] : [];
    const local = '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost';
    new Process(
      [
        chromiumPath!,
        ...flags.split(' '),
        ...sandbox,
        local,
        `--user-data-dir=${env.HOME}`,
        receiver.url,
        'about:blank',
      ],
      { env },
    );
    // The picture's brightness is its time: 4 levels a second.
    receiver.send([makeVideo('ramp.mp4', "color=size=64x36:rate=15:duration=45,geq='40+4*T':128:128")]);
    const seconds = () => readLog(receiver.log, 'stats').at(-1)?.seconds ?? 0;
    const grab = [
      '-f',
      'x11grab',
      '-probesize',
      '32',
      '-video_size',
      '2x2',
      '-i',
      `${display}+900,400`,
      '-frames:v',
      '1',
      '-f',
      'rawvideo',
      '-',
    ];
    const live = () => Math.abs(((ffmpeg(...grab)[1]! * 219) / 255 - 24) / 4 - seconds() - 0.5) < 1;
    const nextTab = () =>
      execFileSync('xdotool', ['mousemove', '300', '300', 'key', 'ctrl+Tab'], { env: { ...process.env, ...env } });
    await until(live);
    nextTab();
    const hiddenAt = await until(() => !live() && seconds());
    await until(() => seconds() > hiddenAt + 4);
    nextTab();
    await until(live);
  });
});
