import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type BrowserContextOptions, chromium, type Page } from 'playwright-core';
import { onTestFinished } from 'vitest';
import { Process, type RunOptions, scratch } from './commands.ts';
import { chromiumPath, headlessPath } from './machine.ts';

export type Rgb = [number, number, number];

/** Chromium then takes the paths that it would with a GPU. */
export const EMULATED_GPU = ['--use-gl=angle', '--use-angle=swiftshader', '--ignore-gpu-blocklist'];

/** Headless, or full screen on `display`. It can reach only this host and the test network. */
export async function openPage(
  url: string,
  display?: string,
  { env, under = [] }: RunOptions = {},
  flags: string[] = [],
  device: BrowserContextOptions = {},
): Promise<Page> {
  const browser = display || flags.length > 0 ? chromiumPath : headlessPath;
  const executablePath = join(scratch(), 'chromium');
  writeFileSync(executablePath, `#!/bin/sh\nexec ${under.join(' ')} '${browser}' "$@"`, { mode: 0o755 });
  const context = await chromium.launchPersistentContext(scratch(), {
    executablePath: under.length > 0 ? executablePath : browser!,
    headless: !display,
    viewport: display ? null : { width: 1280, height: 720 },
    ...device,
    env: { ...process.env, PULSE_SERVER: `unix:${scratch()}/none`, ...env, ...(display && { DISPLAY: display }) },
    args: [
      ...flags,
      ...[
        ...(EMULATED_GPU.every((flag) => flags.includes(flag)) ? [] : ['--disable-gpu']),
        '--disable-quic',
        '--force-color-profile=srgb',
        '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1, EXCLUDE 10.99.0.*',
      ],
      ...(display ? ['--kiosk', '--window-position=0,0', '--window-size=1280,720'] : []),
    ],
  });
  onTestFinished(() => context.close());
  const page = context.pages()[0]!;
  await page.goto(url);
  return page;
}

/** Starts an X server, and returns its display. */
export async function startX(...args: string[]): Promise<{ display: string; server: Process }> {
  const server = new Process([
    'Xvfb',
    '-displayfd',
    '1',
    '-screen',
    '0',
    '1280x720x24',
    '-nolisten',
    'tcp',
    '-noreset',
    ...args,
  ]);
  const [, number] = await server.prints(/^(\d+)\n/);
  return { display: `:${number}`, server };
}

/** Fills a display with upright bars of these colours. */
export async function showBars(display: string, colours: Rgb[]): Promise<Page> {
  const file = join(scratch(), 'bars.html');
  const bars = colours.map((colour) => `<div style="flex:1;background:rgb(${colour})"></div>`).join('');
  writeFileSync(file, `<body style="margin:0;height:100vh;display:flex">${bars}</body>`);
  return openPage(`file://${file}`, display);
}

/** What the page shows at points given as shares of its width and height, from a screenshot. */
export async function coloursAt(page: Page, points: [number, number][]): Promise<Rgb[]> {
  const rgb = execFileSync(
    'ffmpeg',
    ['-v', 'error', '-f', 'png_pipe', '-i', '-', '-pix_fmt', 'rgb24', '-f', 'rawvideo', '-'],
    {
      input: await page.screenshot(),
      maxBuffer: 1 << 24,
    },
  );
  return points.map(([x, y]) => {
    const at = 3 * (Math.floor(y * 720) * 1280 + Math.floor(x * 1280));
    return [...rgb.subarray(at, at + 3)] as Rgb;
  });
}

/** The pixels of the picture, shrunk to a thumbnail; undefined while it is blank. */
export function image(page: Page): Promise<string | undefined> {
  return page.evaluate(() => {
    const context = new OffscreenCanvas(32, 18).getContext('2d')!;
    context.drawImage(document.querySelector('#picture') as HTMLCanvasElement, 0, 0, 32, 18);
    const { data } = context.getImageData(0, 0, 32, 18);
    return data.some((value, index) => index % 4 < 3 && value > 40) ? data.join() : undefined;
  });
}
