import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { EXPERIMENTS } from '../src/lab/papers/catalogue.ts';
import { resultsHtml } from '../src/lab/papers/html.ts';
import { labResults } from '../src/lab/papers/results.ts';
import { runExperiments } from '../src/lab/papers/runner.ts';
import { scratch, tackcast, until } from './support/commands.ts';
import { openPage } from './support/desktop.ts';
import { need } from './support/machine.ts';

test('the page of demo --compare keeps its link through a reload, and follows the demo through a restart', async (context) => {
  need(context, 'chromium');
  const start = (port: string, arms: string, link: string) =>
    tackcast([
      ...['demo', '--compare', '--no-open', '--driver', 'relay', '--size', '160x90', '--bitrate', '200k'],
      ...['--http-port', port, '--arms', arms, '--link', link],
    ]);
  const first = start('0', 'tack', 'g,loss=12.25%,fade=9:1:0.5');
  const [url, port] = await first.prints(/http:\S+:(\d+)\//);
  const page = await openPage(url);
  const header = () => page.locator('#setup').textContent();

  await page.locator('#fade').selectOption('dips');
  await expect.poll(header, { timeout: 30_000 }).toMatch(/: g,loss=12.25%,fade=6:1:0.3$/);
  await page.reload();
  await page.locator('#fade').selectOption({ label: 'As in the link' });
  await expect.poll(header, { timeout: 30_000 }).toMatch(/: g,loss=12.25%,fade=9:1:0.5$/);

  first.pressCtrlC();
  await page.getByText('The demo has ended').waitFor();
  await first.exited;
  start(port!, 'rtp', 'g');
  await page.getByRole('heading', { name: 'rtp' }).waitFor();
  await page.locator('#loss').fill('3');
  await expect.poll(header, { timeout: 30_000 }).toMatch(/: g,loss=3%,ackloss=3%$/);
  expect(await page.getByRole('heading').allTextContents()).toEqual(['rtp']);
  expect(await page.getByRole('button', { name: 'Reset counters' }).isEnabled()).toBe(true);
});

test('lab that is interrupted keeps what it has, marked as unfinished', async () => {
  const out = join(scratch(), 'out');
  const lab = tackcast(['lab', 'all', '--quick', '--seed', '5', '--json', '--out', out]);
  const read = (name: string) => readFileSync(join(out, name), 'utf8');
  await until(() => existsSync(join(out, 'report.html')));
  lab.pressCtrlC();
  expect(await lab.exited).toBe(0);
  expect(lab.stderr).toMatch(/Stopped\. The run did not finish: it has \d+ of \d+ experiments/);
  expect(lab.stdout).toBe(read('results.json'));
  expect(JSON.parse(lab.stdout)).toMatchObject({ complete: false, missing: expect.arrayContaining(['tarr-wifi']) });
  expect(read('report.html')).toContain('(unfinished)</h1>');
  expect(read('report.html')).toContain('<code>tackcast lab tack-goodput --seed 5 --quick</code>');
});

test('no table of lab’s report is cut off in a window 1024 pixels wide', async (context) => {
  need(context, 'chromium');
  const options = { seed: 1, quick: false };
  const run = async () => new Proxy({}, { get: (_, key) => (key === 'then' ? undefined : 1.234) });
  const outcomes = await Promise.all(runExperiments(EXPERIMENTS, { ...options, run }));
  const page = await openPage('about:blank');
  await page.setViewportSize({ width: 1024, height: 768 });
  await page.setContent(resultsHtml(labResults(options, EXPERIMENTS, outcomes)));
  const hidden = await page
    .locator('.scroll')
    .evaluateAll((all) => all.map((box) => box.scrollWidth - box.clientWidth));
  expect(hidden).toEqual(EXPERIMENTS.map(() => 0));
});
