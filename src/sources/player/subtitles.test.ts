import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import type { Size } from '../../media/frame.ts';
import { writeCues } from './cues.ts';
import type { Media } from './inspect.ts';
import { SubtitleRenderer } from './subtitles.ts';
import { type Box, bluRaySubtitles, brightBox, ffmpeg, lumaAt, mediaOf } from './testing/subtitled.ts';
import { chooseTracks, type SubtitleTrack } from './tracks.ts';

const SIZE = { width: 320, height: 180 };
const CUES = [
  { start: 1000, end: 3000, text: 'One' },
  { start: 41_000, end: 49_000, text: 'The second is much longer' },
  { start: 590_000, end: 593_000, text: 'The end' },
];
const SIGN = `[Script Info]
ScriptType: v4.00+
PlayResX: 320
PlayResY: 180

[V4+ Styles]
Format: Name, Fontname, Fontsize, PrimaryColour, Outline, Alignment
Style: Sign,Tackcast Mono,20,&H00FFFFFF,0,7

[Events]
Format: Layer, Start, End, Style, Name, MarginL, MarginR, MarginV, Effect, Text
Dialogue: 0,0:00:01.00,0:00:03.00,Sign,,0,0,0,,{\\pos(0,0)}iiiiiiiiii
Dialogue: 0,0:00:41.00,0:00:49.00,Sign,,0,0,0,,{\\pos(160,20)\\p1}m 0 0 l 80 0 80 40 0 40
`;
const folder = mkdtempSync(join(tmpdir(), 'tackcast-test-'));
const file = (name: string): string => join(folder, name);
/** Everything that means something in a filter graph. */
const scratch = file(process.platform === 'win32' ? "it's [a],b;c=d" : "it's [a],b;c:d=e \\ %d ");
const never = new AbortController().signal;
let renderer: SubtitleRenderer;

const mux = (name: string, subtitles: string, ...options: string[]): Promise<Buffer> =>
  ffmpeg('-copyts', '-i', file('black.mkv'), '-i', file(subtitles), '-c', 'copy', ...options, file(name));

async function open(source: string, subtitles = '1'): Promise<[Media, SubtitleTrack]> {
  const media = await mediaOf(source);
  const tracks = await chooseTracks(media, { subtitles });
  return [media, tracks.subtitles[tracks.chosen.subtitles ?? -1] as SubtitleTrack];
}

async function shown(
  [media, track]: [Media, SubtitleTrack],
  from: number,
  { at = from, size = SIZE }: { at?: number; size?: Size } = {},
): Promise<Box | undefined> {
  const drawing = await renderer.drawing(media, track, size, from, never);
  return brightBox(await lumaAt(media, drawing, size, from, at), size);
}

function expectNear(box: Box | undefined, wanted: Box): void {
  for (const side of ['x', 'y', 'width', 'height'] as const)
    expect(Math.abs((box?.[side] ?? Number.NaN) - wanted[side]), `${side} of ${JSON.stringify(box)}`).toBeLessThan(3);
}

beforeAll(async () => {
  mkdirSync(scratch);
  const black = ['-f', 'lavfi', '-i', 'color=black:320x180:r=4:d=600'];
  await ffmpeg(...black, '-c:v', 'libx264', '-preset', 'ultrafast', '-g', '8', file('black.mkv'));
  writeFileSync(file('cues.srt'), writeCues(CUES, 'srt'));
  writeFileSync(file('cues.vtt'), writeCues(CUES, 'webvtt').replace('\n\n', '\n\nSTYLE\n::cue { color: white }\n\n'));
  writeFileSync(file('sign.ass'), SIGN);
  await Promise.all([mux('text.mkv', 'cues.srt'), mux('text.mp4', 'cues.srt', '-c:s', 'mov_text')]);
});
beforeEach(() => {
  vi.stubEnv(process.platform === 'win32' ? 'TEMP' : 'TMPDIR', scratch);
  renderer = new SubtitleRenderer();
});
afterEach(async () => {
  await renderer.close();
  expect(readdirSync(scratch)).toEqual([]);
});
afterAll(() => rmSync(folder, { recursive: true, force: true }));

describe('text', () => {
  test.each([
    ['text.mkv', undefined],
    ['text.mp4', undefined],
    ['black.mkv', 'cues.srt'],
    ['black.mkv', 'cues.vtt'],
  ])('of %s with %s shows at its own time, even if it began before a seek', async (film, subtitles) => {
    const item = await open(file(film), subtitles && file(subtitles));
    const long = await shown(item, 47_000);
    expect(long?.width).toBeGreaterThan(110);
    expect(long?.y).toBeGreaterThan(0.8 * SIZE.height);
    expect(long?.height).toBeGreaterThan(SIZE.height / 22);
    expect(await shown(item, 47_000, { at: 50_000 })).toBeUndefined();
    expect((await shown(item, 0, { at: 2000 }))?.width).toBeLessThan(30);
  });

  test('needs no further drawing once the film has been read in the background', async () => {
    const [media, track] = await open(file('text.mkv'));
    await renderer.drawing(media, track, SIZE, 300_000, never);
    const drawing = await vi.waitFor(
      async () => {
        const next = await renderer.drawing(media, track, SIZE, 0, never);
        expect(next.until).toBeUndefined();
        return next;
      },
      { timeout: 30_000, interval: 1500 },
    );
    expect(brightBox(await lumaAt(media, drawing, SIZE, 591_000), SIZE)).toBeDefined();
  });

  test('ASS keeps its place on the video, between bars too', async () => {
    await mux('sign.mkv', 'sign.ass');
    const embedded = await open(file('sign.mkv'));
    expectNear(await shown(embedded, 47_000), { x: 160, y: 20, width: 80, height: 40 });
    const size = { width: 320, height: 320 };
    const beside = await open(file('black.mkv'), file('sign.ass'));
    expectNear(await shown(beside, 47_000, { size }), { x: 160, y: 90, width: 80, height: 40 });
  });

  test.runIf(process.platform === 'linux')(
    "ASS is drawn in the film's own font, whatever its file is called",
    async () => {
      // A monospaced font, under a name that no installed one has.
      const [path = '', family = ''] = String(
        execFileSync('fc-match', ['-f', '%{file}\n%{family[0]}', 'monospace']),
      ).split('\n');
      const renamed = `Q${family.slice(1)}`;
      const wide = (name: string): string => name.replace(/./g, '\0$&');
      const font = readFileSync(path, 'latin1').replaceAll(family, renamed).replaceAll(wide(family), wide(renamed));
      writeFileSync(file('font'), font, 'latin1');
      writeFileSync(file('font.ass'), SIGN.replace('Tackcast Mono', renamed));
      const tags = ['-metadata:s:t', 'mimetype=font/ttf', '-metadata:s:t', 'filename=../../escaped.ttf'];
      await Promise.all([mux('font.mkv', 'font.ass', '-attach', file('font'), ...tags), mux('bare.mkv', 'font.ass')]);
      expect((await shown(await open(file('bare.mkv')), 2000))?.width).toBeLessThan(65);
      expect((await shown(await open(file('font.mkv')), 2000))?.width).toBeGreaterThan(85);
    },
  );

  test('a file that is mended after it failed is read again', async () => {
    writeFileSync(file('changing.srt'), writeCues(CUES, 'srt'));
    const item = await open(file('black.mkv'), file('changing.srt'));
    writeFileSync(file('changing.srt'), '');
    await expect(shown(item, 2000)).rejects.toThrow(/changing.srt: it is empty/);
    writeFileSync(file('changing.srt'), writeCues(CUES, 'srt'));
    expect(await shown(item, 2000)).toBeDefined();
  });
});

describe('text at a web address', () => {
  /** Serves the film. While `limit.bytes` is set, nothing after that byte is sent. */
  async function serve(): Promise<{
    url: string;
    limit: { bytes?: number; gone?: boolean };
    held: Set<ServerResponse>;
  }> {
    const film = readFileSync(file('text.mkv'));
    const limit: { bytes?: number; gone?: boolean } = {};
    const held = new Set<ServerResponse>();
    const server = createServer((request, response) => {
      if (limit.gone) return void response.writeHead(404).end();
      const from = Number(/\d+/.exec(request.headers.range ?? '0'));
      const range = `bytes ${from}-${film.length - 1}/${film.length}`;
      response.writeHead(206, { 'content-range': range, 'content-length': film.length - from });
      if (limit.bytes === undefined) return void response.end(film.subarray(from));
      held.add(response.on('close', () => held.delete(response)));
      response.write(film.subarray(from, limit.bytes));
    }).listen(0, '127.0.0.1');
    onTestFinished(() => void server.close().closeAllConnections());
    await once(server, 'listening');
    return { url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/film.mkv`, limit, held };
  }

  test('is read a window at a time', async () => {
    const item = await open((await serve()).url);
    const { until = 0 } = await renderer.drawing(...item, SIZE, 47_000, never);
    expect(until).toBeGreaterThanOrEqual(57_000);
    expect(until).toBeLessThan(360_000);
    expect(await shown(item, 47_000)).toBeDefined();
    expect(await shown(item, 591_000)).toBeDefined();
  });

  test('that cannot seek is read whole', async () => {
    const [media, track] = await open((await serve()).url);
    const drawing = await renderer.drawing({ ...media, seekable: false }, track, SIZE, 0, never);
    expect(drawing.until).toBeUndefined();
    expect(brightBox(await lumaAt(media, drawing, SIZE, 591_000), SIZE)).toBeDefined();
  });

  test('is drawn before the rest has come, and closing ends the download', async () => {
    const { url, limit, held } = await serve();
    const item = await open(url);
    limit.bytes = Math.round(readFileSync(file('text.mkv')).length / 12);
    const { until } = await renderer.drawing(...item, SIZE, 0, never);
    expect(until).toBeLessThan(60_000);
    await vi.waitFor(() => expect(held.size).toBe(1), 10_000);
    await renderer.close();
    await vi.waitFor(() => expect(held.size).toBe(0), 10_000);
  });

  test('a wait for it can be aborted', async () => {
    const { url, limit, held } = await serve();
    const item = await open(url);
    limit.bytes = 100;
    const abort = new AbortController();
    const drawing = renderer.drawing(...item, SIZE, 0, abort.signal);
    await vi.waitFor(() => expect(held.size).toBe(1), 10_000);
    abort.abort();
    await expect(drawing).rejects.toThrow(/aborted/);
  });

  test('that has gone gives the cause, and is tried again at the next seek', async () => {
    const { url, limit } = await serve();
    const item = await open(url);
    limit.gone = true;
    await expect(shown(item, 2000)).rejects.toThrow(/read the subtitles of http.*404/);
    limit.gone = false;
    expect(await shown(item, 2000)).toBeDefined();
  });
});

describe('bitmaps', () => {
  const cues = CUES.slice(0, 2);
  beforeAll(() => {
    const hd = bluRaySubtitles({ width: 1920, height: 1080 }, { x: 480, y: 900, width: 960, height: 120 }, cues);
    writeFileSync(file('hd.sup'), hd);
    const sd = bluRaySubtitles({ width: 720, height: 576 }, { x: 180, y: 480, width: 360, height: 64 }, cues);
    writeFileSync(file('sd.sup'), sd);
  });

  test.each([
    ['bluray.mkv', 'hd.sup', 'copy'],
    ['dvd.mkv', 'sd.sup', 'dvdsub'],
    ['broadcast.mkv', 'sd.sup', 'dvbsub'],
  ])('of %s are scaled to the video, and met after a seek', async (name, subtitles, codec) => {
    await ffmpeg(
      ...['-copyts', '-i', file('black.mkv'), '-fix_sub_duration', '-i', file(subtitles)],
      ...['-t', '80', '-c:v', 'copy', '-c:s', codec, file(name)],
    );
    const item = await open(file(name));
    expectNear(await shown(item, 47_000), { x: 80, y: 150, width: 160, height: 20 });
    const size = { width: 320, height: 320 };
    expectNear(await shown(item, 0, { at: 2000, size }), { x: 80, y: 220, width: 160, height: 20 });
    expect(await shown(item, 47_000, { at: 70_000 })).toBeUndefined();
    expect((await renderer.drawing(...item, SIZE, 47_000, never)).preroll).toBe(6500);
    expect((await renderer.drawing(...item, SIZE, 51_000, never)).preroll).toBe(0);
  });

  test('below a film that was cropped are still shown', async () => {
    await ffmpeg(
      ...['-copyts', '-f', 'lavfi', '-i', 'color=black:320x120:r=4:d=4', '-i', file('hd.sup')],
      ...['-c:v', 'libx264', '-preset', 'ultrafast', '-c:s', 'copy', file('cropped.mkv')],
    );
    const size = { width: 320, height: 120 };
    expectNear(await shown(await open(file('cropped.mkv')), 2000, { size }), {
      x: 106,
      y: 100,
      width: 107,
      height: 13,
    });
  });
});
