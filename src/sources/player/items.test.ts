import { execFileSync } from 'node:child_process';
import { open, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratch } from '../../../e2e/support/commands.ts';
import { makeVideo } from '../../../e2e/support/video.ts';
import { Items } from './items.ts';

test.skipIf(process.platform === 'win32')('a pipe loses nothing when a seek gives up waiting for it', async () => {
  const bytes = await readFile(makeVideo('a.mkv', 'color=s=160x90:d=0.4'));
  const source = join(scratch(), 'fifo');
  execFileSync('mkfifo', [source]);
  const items = new Items({ entries: [{ source }], isList: false }, {}, expect.unreachable);
  const seek = new AbortController();
  const first = items.open(0, 1, seek.signal);
  const writer = await open(source, 'w');
  await writer.write(bytes.subarray(0, 100));
  seek.abort(new Error('A seek'));
  await expect(first).rejects.toThrow('A seek');

  await writer.write(bytes.subarray(100));
  await writer.close();
  expect((await items.open(0, 1))?.media.video.width).toBe(160);
  await items.close();
});
