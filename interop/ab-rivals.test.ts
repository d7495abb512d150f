import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { SHORT_ADAPTIVE, startAb } from '../e2e/support/ab.ts';
import { processes, scratch } from '../e2e/support/commands.ts';
import { need } from '../e2e/support/machine.ts';

test('ab --adaptive scores TACK, WebRTC, SRT and TCP alike across a lossy link, and leaves nothing behind', async (context) => {
  need(context, 'tun', 'chromium', 'srt');
  const env = { TMPDIR: scratch() };
  const { process, results, read } = startAb([...SHORT_ADAPTIVE, '--link', 'g,loss=1%', '--buffer', '300', '--json'], {
    env,
  });
  const helpers = new Set<number>();
  const watch = setInterval(() => {
    for (const { pid } of process.children()) helpers.add(pid);
  }, 1000);
  const status = await process.exited.finally(() => clearInterval(watch));
  expect(status, process.stderr).toBe(0);
  expect(JSON.parse(process.stdout)).toEqual(results());

  const { runs, quality, setup } = results();
  expect(runs.map(({ arm, adapts, error }) => [arm, adapts, error])).toEqual([
    ['tack', true, null],
    ['webrtc', true, null],
    ['srt', false, null],
    ['tcp-bbr', true, null],
  ]);
  for (const { arm, frames, psnr, psnrP10, latencyMs, feedbackPerSecond } of runs) {
    expect([frames.played > 10, frames.damaged], arm).toEqual([true, 0]);
    // A frame that was compared with its neighbour's original would have under 20 dB.
    expect(psnrP10, arm).toBeGreaterThan(22);
    expect(psnr, arm).toBeLessThan(50);
    // Every arm holds its frames for the buffer.
    expect(latencyMs.p50, arm).toBeGreaterThan(arm === 'webrtc' ? 100 : 290);
    expect(feedbackPerSecond, arm).toBeGreaterThan(3);
  }
  expect([quality?.length, setup.adaptive]).toEqual([1, true]);
  expect(read('report.html')).toMatch(/srt \(fixed rate\)[\s\S]*latency of 300 ms/);
  expect(processes().filter(({ pid }) => helpers.has(pid))).toEqual([]);
  expect(readdirSync(env.TMPDIR).filter((name) => /tackcast|chromium/i.test(name))).toEqual([]);
});
