import { execFileSync } from 'node:child_process';
import { readdirSync, readlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { devices, type Page } from 'playwright-core';
import { expect } from 'vitest';
import { type RunOptions, scratch, until } from './commands.ts';
import { coloursAt, openPage, type Rgb } from './desktop.ts';
import { home, receiveOn } from './network.ts';
import { makeVideo } from './video.ts';

export const RED: Rgb = [200, 40, 40];
export const GREEN: Rgb = [40, 180, 80];
export const BLUE: Rgb = [40, 80, 200];
export const AMBER: Rgb = [230, 170, 30];
/** Of 255: two conversions and an encoder's rounding. The wrong matrix is further off. */
const TOLERANCE = 8;
const PATIENCE = { timeout: 30_000, interval: 100 };

const flat = (colour: Rgb, size: string, seconds = 1) =>
  `color=0x${Buffer.from(colour).toString('hex')}:size=${size}:rate=15:duration=${seconds}`;

export const makePhoto = (name: string, colour: Rgb) => makeVideo(name, flat(colour, '320x240'), '-frames:v', '1');

/** 30 s of each colour. */
export function makeFilm(name: string, first: Rgb, second: Rgb): string {
  const graph = `${flat(first, '320x180', 30)}[a];${flat(second, '320x180', 30)}[b];[a][b]concat`;
  const bt709 = ['-vf', 'colormatrix=bt601:bt709', '-colorspace', 'bt709'];
  return makeVideo(name, graph, ...bt709, '-g', '15', '-preset', 'ultrafast', '-pix_fmt', 'yuv420p');
}

/** Chromium's flags for a camera that sees one colour. */
export function cameraSeeing(colour: Rgb): string[] {
  const file = makeVideo('camera.y4m', flat(colour, '320x180', 0.2), '-pix_fmt', 'yuv420p');
  return ['--use-fake-device-for-media-stream', `--use-file-for-fake-video-capture=${file}`];
}

export function fileOf(name: string, content: string | Buffer): string {
  const path = join(scratch(), name);
  writeFileSync(path, content);
  return path;
}

/** A TV that takes guests, with its own page open, and two other hosts on its network. */
export async function guestRoom(args: string[] = [], env: NodeJS.ProcessEnv = {}) {
  const network = await home();
  const spool = scratch();
  const host = { ...network.tv, env: { ...network.tv.env, TACKCAST_SPOOL: spool } };
  const receiver = await receiveOn(host, ['--no-open', '--guests', ...args]);
  const screen = await openPage('http://localhost:7879/', undefined, { ...network.tv, env });
  const idle = () => screen.getByText('Scan to present').waitFor();
  /** An upload's file has no name, so it is found among the receiver's descriptors. */
  const uploads = () => {
    const folder = `/proc/${receiver.process.pid}/fd`;
    const open = readdirSync(folder).flatMap((fd) => {
      try {
        return [readlinkSync(join(folder, fd))];
      } catch {
        return [];
      }
    });
    return [...readdirSync(spool), ...open.filter((path) => path.startsWith(spool))];
  };
  return {
    ...network,
    receiver,
    screen,
    uploads,
    /** What a camera reads from the TV. */
    async scan(): Promise<string> {
      await idle();
      const picture = fileOf('tv.png', await screen.screenshot());
      const found = String(execFileSync('zbarimg', ['--quiet', '--raw', '--nodbus', picture])).split('\n');
      return found.find((link) => link.includes('/present'))!;
    },
    async shows(colour: Rgb): Promise<void> {
      const seen = async () => (await coloursAt(screen, [[0.5, 0.3]]))[0]!;
      const near = (level: number) =>
        expect.toSatisfy((shown: number) => Math.abs(shown - level) <= TOLERANCE, `${level}`);
      await expect.poll(seen, PATIENCE).toEqual(colour.map(near));
    },
    async isFreeAndClean(): Promise<void> {
      await idle();
      await expect.poll(uploads, PATIENCE).toEqual([]);
    },
  };
}

/** Chromium with a phone's viewport, touch and user agent. */
export function openPhone(url: string, host: RunOptions, flags: string[] = []): Promise<Page> {
  const { defaultBrowserType: _, ...phone } = devices['Pixel 7']!;
  return openPage(url, undefined, host, flags, { ...phone, deviceScaleFactor: 1 });
}

export async function says(page: Page, words: string | RegExp, role: 'status' | 'alert' = 'status'): Promise<void> {
  await expect.poll(() => page.locator(`[role=${role}]`).textContent(), PATIENCE).toMatch(words);
}

export const button = (page: Page, name: string) => page.getByRole('button', { name });

export async function chooseFiles(page: Page, ...paths: string[]): Promise<void> {
  const chooser = page.waitForEvent('filechooser');
  await press(page, 'Photos and videos');
  await (await chooser).setFiles(paths);
}

const pressedAt = new WeakMap<Page, number>();

/** As a person does: no sooner after the last than would make it a double click. */
export async function press(page: Page, name: string): Promise<void> {
  await until(() => performance.now() - (pressedAt.get(page) ?? 0) > 520);
  const touch = await page.evaluate(() => navigator.maxTouchPoints > 0);
  await button(page, name)[touch ? 'tap' : 'click']();
  pressedAt.set(page, performance.now());
}

/** One finger across the preview. */
export async function swipe(page: Page, towards: 'left' | 'right'): Promise<void> {
  const { x, y, width, height } = (await page.locator('#preview').boundingBox())!;
  const input = await page.context().newCDPSession(page);
  const shares = towards === 'left' ? [0.8, 0.6, 0.4, 0.2] : [0.2, 0.4, 0.6, 0.8];
  for (const [step, share] of shares.entries()) {
    const touchPoints = [{ x: x + share * width, y: y + height / 2 }];
    await input.send('Input.dispatchTouchEvent', { type: step === 0 ? 'touchStart' : 'touchMove', touchPoints });
  }
  await input.send('Input.dispatchTouchEvent', { type: 'touchEnd', touchPoints: [] });
}

/** Does what the page says to do, in Chromium's real warning. */
export async function passWarning(page: Page): Promise<void> {
  const steps = await page.locator('#warning-steps li').allTextContents();
  await page.getByRole('link', { name: 'Open the encrypted page' }).click();
  await page.getByText('Your connection is not private').waitFor();
  for (const step of steps)
    await page
      .getByText(step.match(/“(.+)”/)![1]!)
      .last()
      .click();
  await page.getByText('is encrypted on its way').waitFor();
}

/** Keeps screenshots in the folder that `SHOTS` names, if any. A phone's are taken both ways up. */
export async function look(page: Page, step: string): Promise<void> {
  const folder = process.env.SHOTS;
  if (!folder) return;
  await page.screenshot({ path: join(folder, `${step}.png`) });
  const size = page.viewportSize();
  if (!size || size.width > size.height) return;
  await page.setViewportSize({ width: size.height, height: size.width - 60 });
  await page.screenshot({ path: join(folder, `${step}-landscape.png`) });
  await page.setViewportSize(size);
}
