import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { runAb, startAb } from './support/ab.ts';
import { processes, tackcast, until } from './support/commands.ts';
import { openPage } from './support/desktop.ts';
import { need } from './support/machine.ts';

describe('on an emulated link', () => {
  test('ab runs all four arms on the same frames, shows RTP’s damage, and writes a page that needs nothing else', async (context) => {
    need(context, 'tun', 'chromium');
    const { results, read, out, process } = await runAb([
      '--link',
      'g,loss=2%',
      '--bitrate',
      '2M',
      '--duration',
      '2',
      '--rounds',
      '2',
      '--buffer',
      '500',
    ]);
    const { v, runs, setup, complete } = results();
    expect([v, complete, setup.link?.driver]).toEqual([1, true, 'tun']);
    expect(runs.map(({ arm }) => arm).join(' ')).toBe('tack rtp tcp-cubic tcp-bbr rtp tcp-cubic tcp-bbr tack');
    expect(runs.slice(0, 4).map(({ controller }) => controller)).toEqual([null, null, 'cubic', 'bbr']);
    for (const { arm, frames, rate, clipRate, feedbackPerSecond, error } of runs) {
      expect([frames.played + frames.skipped, frames.damaged > 0, error]).toEqual([60, arm === 'rtp', null]);
      expect(clipRate / rate).toBeCloseTo(1, 1);
      expect(feedbackPerSecond! < 12).toBe(arm === 'rtp');
    }
    const [tack, rtp, cubic] = runs;
    expect(tack!.psnr).toBeCloseTo(cubic!.psnr!, 0);
    expect(rtp!.psnr).toBeLessThan(tack!.psnr! - 0.5);
    expect(read('results.csv').trim().split('\n')).toHaveLength(9);
    expect(process.stdout).toMatch(/PSNR +Spoiled +Rebuffering +Frozen +Damaged +Macroblocking/);

    const page = await openPage(`file://${join(out, 'report.html')}`);
    expect(read('report.html')).not.toMatch(/(src|href)="(?!data:)/);
    expect(
      await page
        .locator('img')
        .evaluateAll((images) => images.map((image) => (image as HTMLImageElement).naturalWidth)),
    ).toEqual(Array(8).fill(320));
    expect(await page.locator('.timeline').count()).toBe(8);
    expect(await page.getByText('Decoded from what the receiver got. PSNR').count()).toBe(1);
  });

  test('with no rate given, ab measures the link; where TCP cannot cross it, a model stands in and the report says why', async () => {
    const { results, read } = await runAb(['--link', 'b', '--arms', 'tcp-bbr', '--duration', '1', '--rounds', '1'], {
      env: { TACKCAST_NO_NATIVE: '1' },
    });
    const { runs, goodput, command } = results();
    expect(runs.map(({ arm }) => arm)).toEqual(['tcp-bbr (model)', 'tcp-bbr (model)']);
    expect(runs.map(({ rate }) => (rate / 1e6 / goodput[0]!.mbps).toFixed(2))).toEqual(['0.70', '0.95']);
    // About one ACK for two packets, however fast they came.
    expect(runs[0]!.feedbackPerSecond! / ((runs[0]!.videoMbps * 1e6) / 8 / 1440)).toBeGreaterThan(1 / 3);
    expect(command).toContain(`--bitrate ${runs[0]!.rate / 1e6}M,`);
    expect(read('report.html')).toMatch(/A model stands in .* because the TUN driver cannot run here/);
  });

  test('Ctrl-C keeps the finished trials and leaves no process, and no later run overwrites them', async (context) => {
    need(context, 'posix');
    const { process, results, read, out } = startAb([
      'text',
      '--link',
      'g',
      '--driver',
      'relay',
      '--bitrate',
      '1M',
      '--duration',
      '1',
      '--rounds',
      '50',
    ]);
    await process.prints(/^2\/200/m);
    const helpers = process.children().map(({ pid }) => pid);
    process.pressCtrlC();
    expect(await process.exited).toBe(0);
    expect([results().complete, results().runs.length >= 2]).toEqual([false, true]);
    expect(read('report.html')).toMatch(/did not finish[\s\S]*<img/);
    expect([helpers.length, processes().filter(({ pid }) => helpers.includes(pid))]).toEqual([1, []]);
    const again = tackcast(['ab', '--link', 'g', '--out', out]);
    expect([await again.exited, again.stderr]).toEqual([1, expect.stringContaining('already exists')]);
  });

  test('demo --compare keeps drawing every arm with no decoder error, and its controls reach the links', async (context) => {
    need(context, 'tun', 'chromium');
    const demo = tackcast([
      'demo',
      '--compare',
      '--no-open',
      '--http-port',
      '0',
      '--size',
      '320x180',
      '--bitrate',
      '2M',
    ]);
    const page = await openPage((await demo.prints(/http:\S+/))[0]);
    await page.addInitScript(() => {
      const counts = Object.assign(window, { decoderErrors: 0 });
      window.VideoDecoder = class extends VideoDecoder {
        constructor({ output, error }: VideoDecoderInit) {
          super({ output, error: (cause) => ++counts.decoderErrors && error(cause) });
        }
      };
    });
    await page.reload();
    const panes = () =>
      page
        .locator('canvas')
        .evaluateAll((all) => all.map((canvas) => (canvas as HTMLCanvasElement).toDataURL('image/jpeg', 0.1)));
    const allMove = async () => {
      const before = await panes();
      await until(async () => (await panes()).filter((now, at) => now !== before[at]).length === 4);
    };
    const damaged = (arm: string) =>
      page
        .locator('.arm', { has: page.getByRole('heading', { name: arm, exact: true }) })
        .locator('.history [data-health=damaged]')
        .count();
    await until(async () => (await damaged('rtp')) >= 4);
    await allMove();

    await page.locator('#fade').selectOption('dropouts');
    await page.locator('#loss').fill('8');
    await until(async () => (await damaged('rtp')) >= 12);
    await allMove();
    await page.locator('#fade').selectOption('none');
    await page.locator('#loss').fill('0');
    await page.locator('.arm', { hasText: 'rtp' }).getByText('Playing', { exact: true }).waitFor();
    expect([await damaged('tack'), await page.evaluate('decoderErrors')]).toEqual([0, 0]);
  });
});
