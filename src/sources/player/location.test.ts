import { execFileSync } from 'node:child_process';
import { createReadStream, createWriteStream, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { pathToFileURL } from 'node:url';
import { describe, expect, test } from 'vitest';
import { scratch } from '../../../e2e/support/commands.ts';
import { serveHttp } from '../../../e2e/support/http.ts';
import { makeVideo } from '../../../e2e/support/video.ts';
import { ffprobe, probe } from '../../ffmpeg/probe.ts';
import { openFile } from '../capture/file-input.ts';
import { locate } from './location.ts';

const CLIP = 'testsrc2=size=160x90:duration=0.4';

function hlsOf(segment: string | URL): string {
  return `#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n${segment}\n#EXT-X-ENDLIST\n`;
}

function makeFifo(): string {
  const path = join(scratch(), 'live');
  execFileSync('mkfifo', [path]);
  return path;
}

test.for([
  [
    'HTTP://ann:s3cret@tv.test/a/Caf%C3%A9%20noir.mp4?key=s3cret',
    'HTTP://tv.test/a/Caf%C3%A9%20noir.mp4',
    'Café noir.mp4',
  ],
  ['https://tv.test:8443/@ann/100%.mp4#s3cret', 'https://tv.test:8443/@ann/100%.mp4', '100%.mp4'],
  ['http://tv.test/%1B[2Ja.mp4', 'http://tv.test/%1B[2Ja.mp4', '[2Ja.mp4'],
  ['http://tv.test/', 'http://tv.test/', 'tv.test'],
  ['rtsp://ann:s3 cr@t@door.test:554/main', 'rtsp://door.test:554', 'door.test'],
  ['rtsps://door.test/user=ann&password=s3cret', 'rtsps://door.test', 'door.test'],
])('%s is named with no secret', async ([source, name, title]) => {
  expect(await locate(source!)).toMatchObject({ name, title });
});

test('an address that is not valid is refused without its password', async () => {
  await expect(locate('rtsp://ann:s3/cret@door.test/1')).rejects.toThrow(
    /^Cannot read rtsp:\/\/door.test: it is not a valid address. In a password/,
  );
});

test('a file:// address is its file, whether or not its name is escaped', async () => {
  const path = join(scratch(), 'été #1 100%?.mp4');
  writeFileSync(path, 'x');
  for (const source of [pathToFileURL(path).href, `file://${path}`, `FILE://localhost${path}`])
    expect(await locate(source)).toMatchObject({ kind: 'disk', path, title: 'été #1 100%?.mp4' });
  await expect(locate('file://nas/a.mp4')).rejects.toThrow('no file on this computer');
});

test.runIf(process.platform === 'linux')('a name that is not UTF-8 is given as the cause', async () => {
  const folder = scratch();
  writeFileSync(Buffer.from(`${folder}/café.mp4`, 'latin1'), 'x');
  mkdirSync(Buffer.from(`${folder}/été`, 'latin1'));
  await expect(locate(`${folder}/caf\uFFFD.mp4`)).rejects.toThrow('"caf\uFFFD.mp4" is not UTF-8. Rename it.');
  await expect(locate(`${folder}/\uFFFDt\uFFFD/a.mp4`)).rejects.toThrow('"\uFFFDt\uFFFD" is not UTF-8');
  await expect(locate(`file://${folder}/caf%E9.mp4`)).rejects.toThrow('not UTF-8');
  await expect(locate(`${folder}/th\uFFFD.mp4`)).rejects.toThrow('no such file');
});

test('an HLS playlist on disk opens its segments', async () => {
  const { input } = await locate(makeVideo('a.m3u8', CLIP));
  expect((await probe(input)).video?.width).toBe(160);
});

test('a playlist on disk cannot make ffmpeg open the network, nor one from the web a file', async () => {
  const asked: unknown[] = [];
  const origin = await serveHttp(({ url }, response) => {
    asked.push(url);
    response.end(hlsOf(pathToFileURL(makeVideo('a.ts', CLIP))));
  });
  const path = join(scratch(), 'disk.m3u8');
  writeFileSync(path, hlsOf(`${origin}/a.ts`));
  await expect(probe((await locate(path)).input)).rejects.toThrow("'http' not on whitelist");
  await expect(probe((await locate(`${origin}/web.m3u8`)).input)).rejects.toThrow("'file' not on whitelist");
  expect(asked).toEqual(['/web.m3u8']);
});

test('a download that drops goes on from where it was', async () => {
  const clip = readFileSync(makeVideo('a.mkv', CLIP));
  const half = clip.length >> 1;
  const origin = await serveHttp(({ headers }, response) => {
    const from = Number(/\d+/.exec(headers.range ?? '0'));
    response.writeHead(206, {
      'content-length': clip.length - from,
      'content-range': `bytes ${from}-${clip.length - 1}/${clip.length}`,
    });
    if (from < half) response.write(clip.subarray(from, half), () => response.socket?.end());
    else response.end(clip.subarray(from));
  });
  const { input } = await locate(`${origin}/a.mkv`);
  expect((await ffprobe(input, ['-show_entries', 'packet=pts_time'])).packets).toHaveLength(10);
});

describe('a FIFO', () => {
  test('waits for its writer, is probed twice, and is then read whole', async () => {
    const clip = makeVideo('a.ts', CLIP);
    const fifo = makeFifo();
    const located = locate(fifo);
    createReadStream(clip).pipe(createWriteStream(fifo));
    const location = await located;
    expect((await probe(location.input)).video?.width).toBe(160);
    expect((await probe(location.input)).video?.width).toBe(160);
    location.lastFeed!();
    expect((await buffer(location.input.feed!())).equals(readFileSync(clip))).toBe(true);
  });

  test('with no writer can be given up', async () => {
    await expect(locate(makeFifo(), AbortSignal.timeout(50))).rejects.toThrow('aborted');
  });

  test.for([
    ['nothing', () => Buffer.alloc(0), 'it is empty'],
    ['an MP4 whose index comes last', () => readFileSync(makeVideo('a.mp4', CLIP)), 'its index at its end'],
  ] as const)('that gives %s is refused with that cause', async ([, content, cause]) => {
    const fifo = makeFifo();
    void writeFile(fifo, content()).catch(() => {});
    await expect(locate(fifo)).rejects.toThrow(cause);
  });

  test('cannot make ffmpeg open a file', async () => {
    const fifo = makeFifo();
    const segment = pathToFileURL(makeVideo('a.ts', CLIP));
    void writeFile(fifo, hlsOf(segment));
    const { input } = await locate(fifo);
    await expect(probe({ ...input, options: [...input.options, '-f', 'hls'] })).rejects.toThrow('not on whitelist');
  });
});

test('no clip is made of a pipe or a camera', async () => {
  for (const source of ['-', makeFifo(), 'rtsp://127.0.0.1:9/1'])
    await expect(openFile(source, { loop: true })).rejects.toThrow('can be read only once');
});
