import { describe, expect, test } from 'vitest';
import { makeVideo } from '../../../e2e/support/video.ts';
import { DEFAULT_LIMIT } from '../../media/format.ts';
import type { SourceOptions } from '../source-options.ts';
import { openPlayer } from './open-player.ts';

/** Plays it with real ffmpegs, and counts the packets of sound. */
async function soundPacketsOf(path: string, options: SourceOptions): Promise<number> {
  const opened = await openPlayer([path], options, undefined, expect.unreachable, undefined);
  let packets = 0;
  const sink = { congested: () => false, onFrame() {}, onStill() {}, onAudio: () => void packets++ };
  await opened.create(DEFAULT_LIMIT, () => {}).run(sink);
  await opened.close();
  return packets;
}

describe('a start before the first picture', () => {
  test.for([false, true])('keeps the sound up to it, with copy %s', async (copy) => {
    const sound = ['-f', 'lavfi', '-i', 'sine=d=2', '-copyts', '-fps_mode', 'passthrough', '-c:v', 'libx264'];
    const path = makeVideo('a.mkv', 'color=s=160x90:d=2,trim=start=1.8', ...sound);
    expect(await soundPacketsOf(path, { start: 1, copy })).toBeGreaterThan(40);
  });
});
