import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import type { Page } from 'playwright-core';
import { expect, test } from 'vitest';
import {
  barsPage,
  captureUrl,
  choose,
  expectBarsOn,
  LEVELS,
  openBarsTabBeside,
  PICK_BARS_TAB,
} from '../e2e/support/capture-page.ts';
import { type RunOptions, scratch, tackcast } from '../e2e/support/commands.ts';
import { EMULATED_GPU, openPage, startX } from '../e2e/support/desktop.ts';
import { need } from '../e2e/support/machine.ts';
import { home, receiveOn } from '../e2e/support/network.ts';

const PICKS = {
  tab: [PICK_BARS_TAB],
  'tab with a GPU': [PICK_BARS_TAB, ...EMULATED_GPU],
  window: ['--auto-select-window-capture-source-by-title=Bars'],
  screen: ['--auto-select-desktop-capture-source=Entire screen'],
};
type Surface = keyof typeof PICKS;
/** Less than the screen, so Chromium scales and drops its label, and more than a player would take for SD. */
const SCALED = { width: 1136, height: 640 };

/** Opens `url` in a browser that picks the bars, and has `start` begin the share. */
async function share(surface: Surface, url: string, host: RunOptions, start: (page: Page) => Promise<unknown>) {
  const { display } = await startX();
  const page = await openPage(url, display, host, PICKS[surface], { ignoreHTTPSErrors: true });
  if (surface.startsWith('tab')) await openBarsTabBeside(page);
  if (surface === 'window') {
    await openPage(barsPage(), display, host);
    // Chromium lists only windows that a window manager has marked.
    const options = { env: { ...process.env, DISPLAY: display }, encoding: 'utf8' } as const;
    const id = execFileSync('xdotool', ['search', '--sync', '--name', 'Bars'], options).trim();
    execFileSync('xprop', ['-id', id, '-f', 'WM_STATE', '32c', '-set', 'WM_STATE', '1'], options);
  }
  await start(page);
  return async () => surface === 'screen' && (await openPage(barsPage(), display, host));
}

async function livingRoom(levels: number, ...args: string[]) {
  const { laptop, tv } = await home();
  const receiver = await receiveOn(tv, ['--no-open', ...args]);
  const screen = await openPage('http://localhost:7879', undefined, tv);
  /** The screen's bars come last, since the page that starts the share would cover them. */
  const expectBars = async (uncover: () => Promise<unknown>) => {
    await receiver.playing();
    await uncover();
    await expectBarsOn(screen, levels);
  };
  return { laptop, receiver, expectBars };
}

test.for(Object.keys(PICKS) as Surface[])('send browser shows a %s in its own colours', async (surface, context) => {
  need(context, 'namespaces', 'chromium', 'x11', 'xprop');
  const { laptop, receiver, expectBars } = await livingRoom(LEVELS.capturePage);
  const format = ['--size', `${SCALED.width}x${SCALED.height}`, '--fps', '5', '--no-audio'];
  const sender = tackcast(['send', 'browser', '--no-open', '--pin', receiver.pin, ...format], laptop);
  await expectBars(await share(surface, await captureUrl(sender), laptop, choose));
});

test.for([
  ['screen', 'whole', {}],
  ['screen', 'scaled', { height: { max: SCALED.height } }],
  ['tab with a GPU', 'whole', {}],
] as const)('send whip shows a %s, %s, in its own colours', async ([surface, , size], context) => {
  need(context, 'namespaces', 'chromium', 'x11');
  const { laptop, receiver, expectBars } = await livingRoom(LEVELS.webRtc);
  const sender = tackcast(['send', 'whip', '--pin', receiver.pin, '--key', 'hunter2hunter2'], laptop);
  await sender.prints(/Bearer token/);
  const publish = (page: Page) =>
    page.evaluate(
      async (video) => {
        const [track] = (await navigator.mediaDevices.getDisplayMedia({ video })).getTracks();
        const peer = new RTCPeerConnection();
        peer.addTransceiver(track!, { direction: 'sendonly' });
        await peer.setLocalDescription();
        const request = { method: 'POST', body: peer.localDescription!.sdp };
        const response = await fetch('http://10.99.0.1:7877/whip?key=hunter2hunter2', request);
        await peer.setRemoteDescription({ type: 'answer', sdp: await response.text() });
        Object.assign(window, { peer });
      },
      { ...size, frameRate: 5 },
    );
  await expectBars(await share(surface, `file://${scratch()}`, laptop, publish));
});

test.for(['tab', 'tab with a GPU', 'screen'] as const)(
  'a guest’s %s is shown and recorded in its own colours',
  async (surface, context) => {
    need(context, 'namespaces', 'chromium', 'x11');
    const recording = join(scratch(), 'meeting.mkv');
    const { laptop, receiver, expectBars } = await livingRoom(LEVELS.webRtc, '--guests', '--record', recording);
    const [, code] = await receiver.process.prints(/Code +([^\n]+)/);
    const present = async (page: Page) => {
      await page.getByLabel('The code on the TV').fill(code!);
      await page.keyboard.press('Enter');
      await page.getByRole('button', { name: 'Screen, window or tab' }).click();
    };
    await expectBars(await share(surface, 'https://10.99.0.2:7880/present', laptop, present));
    receiver.process.pressCtrlC();
    await receiver.process.exited;
    const tags = ['-v', 'error', '-select_streams', 'v', '-show_entries', 'stream=color_space', '-of', 'csv=p=0'];
    const matrix = execFileSync('ffprobe', [...tags, recording], { encoding: 'utf8' }).trim();
    expect(matrix).toBe(surface === 'tab with a GPU' ? 'bt709' : 'smpte170m');
  },
);
