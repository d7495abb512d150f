import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Page } from 'playwright-core';
import { expect } from 'vitest';
import { type Process, scratch } from './commands.ts';
import { coloursAt, openPage, type Rgb, startX } from './desktop.ts';

export const BARS: Rgb[] = [
  [255, 0, 0],
  [0, 255, 0],
  [0, 0, 255],
  [224, 172, 105],
  [0, 0, 0],
  [40, 40, 40],
  [128, 128, 128],
  [255, 255, 255],
];
export const PICK_BARS_TAB = '--auto-select-tab-capture-source-by-title=Bars';
/** Of 255. WebRTC's encoder is coarser, and never refines a flat area. The wrong matrix is out by up to 39. */
export const LEVELS = { capturePage: 4, webRtc: 8 };

/** The address of a page called "Bars". A corner of it keeps changing, so that a capture keeps giving frames. */
export function barsPage(): string {
  const file = join(scratch(), 'bars.html');
  const bars = BARS.map((colour) => `<div style="flex:1;background:rgb(${colour})"></div>`).join('');
  const tick = '<script>setInterval(() => (document.body.firstChild.textContent = Date.now() % 9), 100)</script>';
  writeFileSync(file, `<title>Bars</title><body style="margin:0;height:100vh;display:flex">${bars}${tick}`);
  return `file://${file}`;
}

export async function openBarsTabBeside(page: Page): Promise<void> {
  await (await page.context().newPage()).goto(barsPage());
  await page.bringToFront();
}

/** Fails with the colours that are wrong. */
export async function expectBarsOn(tv: Page, levels = LEVELS.capturePage): Promise<void> {
  const wrong = async () => {
    const shown = await coloursAt(
      tv,
      BARS.map((_, at) => [(at + 0.5) / BARS.length, 0.4]),
    );
    return shown.flatMap((colour, bar) =>
      colour.some((level, at) => Math.abs(level - BARS[bar]![at]!) > levels) ? [`${BARS[bar]} is ${colour}`] : [],
    );
  };
  await expect.poll(wrong, { timeout: 20_000 }).toEqual([]);
}

export async function captureUrl(sender: Process): Promise<string> {
  return (await sender.prints(/Choose what to project at (\S+)/))[1]!;
}

/** The page of a `send browser`, in a browser that picks a tab of bars. */
export async function openCapturePage(sender: Process): Promise<Page> {
  const [{ display }, url] = await Promise.all([startX(), captureUrl(sender)]);
  const page = await openPage(url, display, {}, [PICK_BARS_TAB]);
  await openBarsTabBeside(page);
  return page;
}

export const choose = (page: Page) => page.getByRole('button', { name: 'Choose' }).click();

export async function expectStatus(page: Page, text: RegExp): Promise<void> {
  await expect.poll(() => page.textContent('#status'), { timeout: 20_000 }).toMatch(text);
}
