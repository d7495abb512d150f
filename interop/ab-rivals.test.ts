import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { runAb, startAb } from './support/ab.ts';
import { processes, scratch, startReceiver } from './support/commands.ts';
import { need } from './support/machine.ts';

const SHORT = ['--adaptive', '--warm-up', '1', '--duration', '2', '--rounds', '1', '--max-bitrate', '600k'];

test('ab --adaptive scores TACK, WebRTC, SRT and TCP alike across a lossy link, and leaves nothing behind', async (context) => {
  need(context, 'tun', 'chromium', 'srt');
  const env = { TMPDIR: scratch() };
  const { process, results, read } = startAb([...SHORT, '--link', 'g,loss=1%', '--buffer', '300', '--json'], { env });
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

test('a rival that the receiver has no program for is left out, and the text pattern is scored', async (context) => {
  need(context, 'chromium');
  const env = { CHROMIUM_PATH: join(scratch(), 'none') };
  const receiver = await startReceiver(['--headless', '--name', 'Den'], { env });
  const { results } = await runAb(['text', ...SHORT, ...receiver.target, '--arms', 'webrtc,tack']);
  const { runs, notes, setup } = results();
  expect([setup.source, runs.map(({ arm }) => arm)]).toEqual(['the text pattern', ['tack']]);
  expect(notes[0]).toMatch(/^webrtc is left out, because Den has no Chromium/);
  expect(runs[0]!.psnr).toBeGreaterThan(30);
});

test('a browser that will not start is a note, and no loss for WebRTC', async (context) => {
  need(context, 'posix');
  const env = { CHROMIUM_PATH: join(scratch(), 'chromium') };
  writeFileSync(env.CHROMIUM_PATH, '#!/bin/sh\necho "libnss3.so is missing" >&2\nexit 127\n', { mode: 0o755 });
  const { results } = await runAb([...SHORT, '--link', 'n', '--driver', 'relay', '--arms', 'webrtc,tack'], { env });
  const { complete, setup, runs, notes } = results();
  expect([complete, setup.arms, runs.length]).toEqual([true, ['tack'], 1]);
  expect(notes[0]).toBe('webrtc is left out. Chromium failed to run WebRTC: it quit (libnss3.so is missing).');
});
