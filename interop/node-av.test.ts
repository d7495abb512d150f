// Windows encodes through node-av. This runs the same code on this system's build of it.
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Process, ROOT, readLog, scratch } from '../e2e/support/commands.ts';
import { borrowPackages, copyOf, NATIVE_PACKAGES, run } from '../e2e/support/copies.ts';
import { need } from '../e2e/support/machine.ts';
import { frameHashes, probe } from '../e2e/support/video.ts';

test('with no libx264 to load, node-av follows a fade frame by frame, and its stream decodes', async (context) => {
  need(context, 'posix');
  const { optionalDependencies } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
  const name = `@seydx/node-av-${process.platform}-${process.arch}`;
  const [copy, download] = [copyOf('dist', 'package.json'), scratch()];
  await run([
    'npm',
    'install',
    '--prefix',
    download,
    `${name}@${optionalDependencies['@seydx/node-av-win32-x64-msvc']}`,
  ]);
  borrowPackages(copy, [...NATIVE_PACKAGES, '@seydx']);
  cpSync(join(download, 'node_modules/@seydx'), join(copy, 'node_modules/@seydx'), { recursive: true });
  const main = [process.execPath, join(copy, 'dist/cli/main.js')];

  const doctor = new Process([...main, 'doctor'], { under: ['unshare', '--user', '--map-root-user', '--net'] });
  await doctor.prints(new RegExp(`x264's library \\(${name}\\)`));

  const [log, recording] = [join(scratch(), 'log'), join(scratch(), 'out.mkv')];
  const video = ['--size', '1280x720', '--fps', '30', '--max-bitrate', '4M', '--duration', '8', '--content', 'motion'];
  const link = ['--link', 'b,fade=4:1.5:0.3', '--driver', 'relay'];
  const output = await run([...main, 'demo', '--headless', ...video, ...link, '--log', log, '--record', recording]);
  expect(output).not.toContain('The ffmpeg command is encoding');
  const [{ frames, videoMbps }] = readLog(log, 'summary');
  expect(frames.damaged).toBe(0);
  expect(frames.played).toBeGreaterThan(200);
  expect(videoMbps).toBeGreaterThan(1.5);
  expect(frameHashes(recording)).toHaveLength(frames.played);
  expect(probe(recording)).toMatchObject({ profile: 'Main', color_space: 'bt709', has_b_frames: 0 });
  const keyframes = await run(['ffprobe', '-select_streams', 'v', '-show_entries', 'packet=flags', recording]);
  expect(keyframes.match(/flags=K/g)!.length).toBeLessThanOrEqual(2);
});
