import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { runAb, SHORT_ADAPTIVE } from './support/ab.ts';
import { scratch, startReceiver } from './support/commands.ts';
import { need } from './support/machine.ts';

test('a rival that the receiver has no program for is left out, and the text pattern is scored', async (context) => {
  need(context, 'chromium');
  const env = { CHROMIUM_PATH: join(scratch(), 'none') };
  const receiver = await startReceiver(['--headless', '--name', 'Den'], { env });
  const { results } = await runAb(['text', ...SHORT_ADAPTIVE, ...receiver.target, '--arms', 'webrtc,tack']);
  const { runs, notes, setup } = results();
  expect([setup.source, runs.map(({ arm }) => arm)]).toEqual(['the text pattern', ['tack']]);
  expect(notes[0]).toMatch(/^webrtc is left out, because Den has no Chromium/);
  expect(runs[0]!.psnr).toBeGreaterThan(30);
});

test('a browser that will not start is a note, and no loss for WebRTC', async (context) => {
  need(context, 'posix');
  const env = { CHROMIUM_PATH: join(scratch(), 'chromium') };
  writeFileSync(env.CHROMIUM_PATH, '#!/bin/sh\necho "libnss3.so is missing" >&2\nexit 127\n', { mode: 0o755 });
  const { results } = await runAb([...SHORT_ADAPTIVE, '--link', 'n', '--driver', 'relay', '--arms', 'webrtc,tack'], {
    env,
  });
  const { complete, setup, runs, notes } = results();
  expect([complete, setup.arms, runs.length]).toEqual([true, ['tack'], 1]);
  expect(notes[0]).toBe('webrtc is left out. Chromium failed to run WebRTC: it quit (libnss3.so is missing).');
});
