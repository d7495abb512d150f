import { readdirSync, readFileSync, readlinkSync, writeFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { PassThrough, Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { crc32, deflateSync } from 'node:zlib';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { processes, scratch, until } from '../../../../../e2e/support/commands.ts';
import { serveHttp } from '../../../../../e2e/support/http.ts';
import { makeVideo } from '../../../../../e2e/support/video.ts';
import { startFfmpeg } from '../../../../ffmpeg/ffmpeg.ts';
import { decodeStills } from '../../../../ffmpeg/stills.ts';
import type { PlaybackCommand, PlaybackState } from '../../../../media/playback.ts';
import type { CarriedFrame } from '../../../../protocol/video-messages.ts';
import type { IncomingStream } from '../../incoming-stream.ts';
import { checkOffer, UploadPresentation } from './upload-presentation.ts';

const H264 = ['-c:v', 'libx264', '-preset', 'ultrafast', '-g', '10', '-pix_fmt', 'yuv420p'];
const made = (name: string, source: string, ...options: string[]) => readFileSync(makeVideo(name, source, ...options));
const photo = (colour: string, name = 'photo.jpg') => made(name, `color=${colour}:s=160x90`, '-frames:v', '1');
const clip = (seconds: number, name = 'clip.mp4', ...options: string[]) =>
  made(name, `testsrc2=s=160x90:d=${seconds}[out0];sine=d=${seconds}[out1]`, ...H264, ...options);
/** About 300 kB a second, with its index last. */
const heavy = () => made('heavy.mp4', 'testsrc2=s=160x90:d=30,noise=c0s=60:c0f=t', ...H264, '-b:v', '2400k');

const children = () => processes().filter(({ parent, command }) => parent === process.pid && !/^ps /.test(command));

/** A guest's page and a projection, round a presentation. */
class Guest {
  readonly presentation: UploadPresentation;
  readonly folder = scratch();
  readonly earlierChildren = children().map(({ pid }) => pid);
  readonly frames: CarriedFrame[] = [];
  readonly states: PlaybackState[] = [];
  readonly notices: string[] = [];
  readonly failures: string[] = [];
  stream: IncomingStream | undefined;
  sounds = 0;
  ended = false;
  /** While false, a range that is wanted is not sent. */
  sends: (offset: number) => boolean = () => true;
  #closed = false;

  constructor(files: Record<string, Buffer | string>) {
    vi.stubEnv('TACKCAST_SPOOL', this.folder);
    const contents = Object.values(files).map((content) => Buffer.from(content));
    const offered = Object.keys(files).map((name, at) => ({ name, size: contents[at]!.length }));
    this.presentation = new UploadPresentation(offered, {
      onChange() {},
      onNotice: (message) => this.notices.push(message),
      onFailed: (_, message) => this.failures.push(message),
    });
    onTestFinished(() => this.close());
    void this.#upload(contents);
  }

  get state(): PlaybackState | undefined {
    return this.states.at(-1);
  }

  async play(): Promise<this> {
    this.stream = await this.presentation.open('Ada');
    this.stream.start({
      onVideo: (message) => {
        if (message.type === 'frame') this.frames.push(message.frame);
        this.ended ||= message.type === 'end';
      },
      onAudio: () => this.sounds++,
      onPlayback: (state) => this.states.push(state),
      onResumed() {},
      dueAt: (time) => time,
    });
    return this;
  }

  command(command: PlaybackCommand): void {
    this.stream?.command?.(command);
  }

  reaches(state: Partial<PlaybackState>) {
    return vi.waitFor(() => expect(this.state).toMatchObject(state), 30_000);
  }

  /** The picture that is up, as 2 × 2 pixels of RGB. */
  async picture(): Promise<number[]> {
    const from = this.frames.length;
    this.stream?.requestKeyframe?.();
    const key = await until(() => this.frames.slice(from).find(({ key }) => key));
    const [pixels] = await decodeStills([key!], { width: 2, height: 2 });
    return [...pixels!].map((value) => Math.round(value / 255));
  }

  async close(): Promise<void> {
    this.#closed = true;
    await this.presentation.close();
  }

  async #upload(contents: Buffer[]): Promise<void> {
    while (!this.#closed) {
      await sleep(2);
      const range = this.presentation.upload.wanted;
      if (!range || !this.sends(range.offset)) continue;
      const bytes = contents[range.file]!.subarray(range.offset, range.offset + range.length);
      await this.presentation.receive(range, Readable.from([bytes]));
    }
  }
}

const all = (pixel: number[]) => [pixel, pixel, pixel, pixel].flat();
const [RED, BLUE] = [all([1, 0, 0]), all([0, 0, 1])];

/** The files under a folder that this process has open, named or not. */
function openUnder(folder: string): string[] {
  const targetOf = (descriptor: string) => {
    try {
      return readlinkSync(`/proc/self/fd/${descriptor}`);
    } catch {
      return '';
    }
  };
  const targets = process.platform === 'linux' ? readdirSync('/proc/self/fd').map(targetOf) : [];
  return targets.filter((target) => target.startsWith(folder));
}

async function expectNothingLeft(guest: Guest): Promise<void> {
  await guest.close();
  expect(readdirSync(guest.folder)).toEqual([]);
  expect(openUnder(guest.folder)).toEqual([]);
  expect(children().filter(({ pid }) => !guest.earlierChildren.includes(pid))).toEqual([]);
}

function box(type: string, ...parts: (Buffer | string)[]): Buffer {
  const bytes = Buffer.concat([Buffer.alloc(4), ...[type, ...parts].map((part) => Buffer.from(part))]);
  bytes.writeUInt32BE(bytes.length);
  return bytes;
}

describe('playing', () => {
  test('a lone video plays with its sound under the name http, and ends', async () => {
    // A proxy that the environment names is not told the spool's address.
    const asked: unknown[] = [];
    vi.stubEnv('http_proxy', await serveHttp((request, response) => response.end(void asked.push(request.url))));
    vi.stubEnv('no_proxy', '');
    const guest = await new Guest({ 'a\u001b[2Jb.mp4': clip(1) }).play();
    expect(guest.stream?.info).toMatchObject({ sender: 'Ada', transport: 'http', width: 160, audio: true });
    await guest.reaches({ status: 'playing', title: 'a [2Jb.mp4', canSeek: true });
    expect(guest.presentation.selfContained).toBe(true);
    expect(readdirSync(guest.folder)).toEqual([]);
    await until(() => guest.ended);
    expect(guest.frames.length).toBeGreaterThan(0);
    expect(guest.sounds).toBeGreaterThan(0);
    expect(asked).toEqual([]);
    await expectNothingLeft(guest);
  });

  test('a video with its index last starts before it has arrived, and seeks past what has arrived', async () => {
    const file = heavy();
    const guest = new Guest({ 'heavy.mp4': file });
    guest.sends = (offset) => offset < 300_000 || offset > 0.6 * file.length;
    await guest.play();
    await until(() => guest.frames.length > 0);
    expect(guest.presentation.selfContained).toBe(false);
    guest.command({ action: 'seek', to: 25_000 });
    await guest.reaches({ status: 'playing', position: 25_000 });
    expect(guest.presentation.upload.progress).toBeLessThan(0.6);
    expect(guest.failures).toEqual([]);
    await expectNothingLeft(guest);
  });

  test('a video that has run dry waits for two seconds more of its file, and goes on', async () => {
    const file = heavy();
    const perSecond = file.length / 30;
    const guest = new Guest({ 'heavy.mp4': file });
    const { presentation } = guest;
    guest.sends = () => false;
    const send = (offset: number, end: number) =>
      presentation.receive({ file: 0, offset, length: end - offset }, Readable.from([file.subarray(offset, end)]));
    const second = (count: number) => Math.round(count * perSecond);
    await send(0, second(1));
    await send(second(29), file.length);
    await guest.play();
    const overdue = () => performance.now() - (guest.frames.at(-1)?.dts ?? Number.NaN);
    await until(() => overdue() > 700);
    await send(second(1), second(2));
    await sleep(300);
    expect(guest.frames.at(-1)?.index).toBeLessThan(36);
    await send(second(2), second(4));
    await until(() => guest.frames.some(({ index }) => index > 50));
    expect(guest.failures).toEqual([]);
  });

  test('a gallery is swiped through, stays at the end of a video, and passes over what it cannot show', async () => {
    const files = { 'red.jpg': photo('red'), 'a.mov': clip(0.4, 'a.mov'), 'blue.png': photo('blue', 'b.png') };
    const guest = await new Guest({ 'empty.jpg': '', ...files, 'notes.mp4': 'Only words.\n'.repeat(50) }).play();
    await guest.reaches({ item: 1, items: 5, status: 'playing', duration: null, canPause: false });
    expect(await guest.picture()).toEqual(RED);
    expect(guest.presentation.selfContained).toBe(false);
    guest.command({ action: 'next' });
    await guest.reaches({ item: 2, status: 'paused' });
    guest.command({ action: 'next' });
    await guest.reaches({ item: 3, status: 'playing', title: 'blue.png' });
    await until(() => guest.notices.length === 2);
    guest.command({ action: 'next' });
    expect(await guest.picture()).toEqual(BLUE);
    expect(guest.notices).toEqual([
      'Cannot play empty.jpg: it is empty.',
      expect.stringMatching(/^Cannot play notes.mp4: it is not a photo or a video/),
    ]);
    guest.presentation.stop();
    await until(() => guest.ended);
    await expectNothingLeft(guest);
  });

  test("a photo is turned by its EXIF, behind as much of that as a phone's has", async () => {
    const stored = made('wide.jpg', 'color=red:s=160x90,drawbox=x=80:c=blue:t=fill', '-frames:v', '1');
    const tiff = '4d4d002a 00000008 0001 0112 0003 00000001 0006 0000 00000000'.replaceAll(' ', '');
    const exif = Buffer.concat([Buffer.from('ffe1fde8457869660000', 'hex'), Buffer.from(tiff, 'hex')], 65_002);
    // A gain map follows as a second picture.
    const jpeg = Buffer.concat([stored.subarray(0, 2), exif, stored.subarray(2), photo('gray')]);
    const guest = await new Guest({ 'IMG_1.JPG': jpeg }).play();
    expect(guest.stream?.info).toMatchObject({ width: 90, height: 160, audio: false });
    await guest.reaches({ status: 'playing', duration: null });
    expect(await guest.picture()).toEqual([...RED.slice(6), ...BLUE.slice(6)]);
  });
});

describe('what cannot be shown', () => {
  /** It claims a size, and has only its first row. */
  function png(width: number, height: number): Buffer {
    const chunk = (type: string, data: Buffer) => {
      const bytes = Buffer.concat([box(type, data), Buffer.alloc(4)]);
      bytes.writeUInt32BE(data.length);
      bytes.writeUInt32BE(crc32(bytes.subarray(4, -4)), bytes.length - 4);
      return bytes;
    };
    const header = Buffer.from([0, 0, 0, 0, 0, 0, 0, 0, 8, 2, 0, 0, 0]);
    header.writeUInt32BE(width);
    header.writeUInt32BE(height, 4);
    const chunks = [chunk('IHDR', header), chunk('IDAT', deflateSync(Buffer.alloc(3 * width + 1)))];
    return Buffer.concat([Buffer.from('89504e470d0a1a0a', 'hex'), ...chunks, chunk('IEND', Buffer.alloc(0))]);
  }

  test.each<[string, () => Buffer | string, RegExp]>([
    ['a PDF', () => `%PDF-1.7\n${'stream\n'.repeat(99)}`, /not a photo or a video .* Choose a JPEG/],
    ['a HEIC photo', () => box('ftyp', 'heic\0\0\0\0mif1heic'), /HEIC .* Most Compatible/],
    ['half a video', () => clip(1).subarray(0, 9000), /cut off/],
    ['144 megapixels', () => png(12_000, 12_000), /too large: a photo may have 70 megapixels/],
    ['ten billion pixels', () => png(100_000, 100_000), /too large/],
    ['a video that is too wide', () => made('w.mp4', 'color=s=9000x16:d=0.1', ...H264), /too large/],
  ])('%s is refused with the reason, and leaves nothing', async (_, content, reason) => {
    const guest = new Guest({ 'x.mp4': content() });
    const { message } = await guest.play().then(
      () => expect.unreachable(),
      (error: Error) => error,
    );
    expect(message).toMatch(/^Cannot play x\.mp4: /);
    expect(message).toMatch(reason);
    await expectNothingLeft(guest);
  });

  test('a list of nothing else gives the first reason', async () => {
    await expect(new Guest({ a: '', b: '' }).play()).rejects.toThrow(
      'None of these files can be shown. Cannot play a: it is empty.',
    );
  });

  /** A MOV whose samples are in another file, which an alias names. */
  function withDataReference(path: string): Buffer {
    const film = clip(1, 'clip.mov', '-an');
    const name = Buffer.from(path.length % 2 ? `${path}\0` : path);
    // An alias is 150 bytes of fixed fields, and then tagged ones. Tag 2 is the absolute path.
    const alias = box(
      'alis',
      Buffer.alloc(154),
      Buffer.from([0, 2, name.length >> 8, name.length]),
      name,
      Buffer.from([255, 255, 0, 0]),
    );
    const at = film.lastIndexOf('url ') - 4;
    const changed = Buffer.concat([film.subarray(0, at), alias, film.subarray(at + 12)]);
    for (const type of ['moov', 'trak', 'mdia', 'minf', 'dinf', 'dref']) {
      const start = film.indexOf(type, film.lastIndexOf('moov')) - 4;
      changed.writeUInt32BE(film.readUInt32BE(start) + alias.length - 12, start);
    }
    return changed;
  }

  const hls = (target: string) => `#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n${target}\n#EXT-X-ENDLIST\n`;
  const dash = (target: string) =>
    `<?xml version="1.0"?><MPD xmlns="urn:mpeg:dash:schema:mpd:2011" profiles="urn:mpeg:dash:profile:isoff-on-demand:2011" type="static" mediaPresentationDuration="PT1S"><Period><AdaptationSet mimeType="video/mp4"><Representation id="1" bandwidth="1"><BaseURL>${target}</BaseURL></Representation></AdaptationSet></Period></MPD>`;

  test.each<[string, (target: string) => Buffer | string]>([
    ['an HLS list', hls],
    ['an HLS list of lists', (target) => `#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=1\n${target}\n`],
    ['a concat list', (target) => `ffconcat version 1.0\nfile '${target}'\n`],
    ['a DASH manifest', dash],
    ['an M3U list', (target) => `${target}\n`],
    ['a MOV with a data reference', withDataReference],
  ])('%s that is called .mp4 opens neither a file nor an address', async (_, naming) => {
    const asked: unknown[] = [];
    const origin = await serveHttp((request, response) => {
      asked.push(request.url);
      response.end(clip(1, 'clip.ts'));
    });
    const path = join(scratch(), 'private.mov');
    writeFileSync(path, clip(1, 'clip.mov', '-an'));
    for (const target of [`${origin}/private.ts`, path]) {
      const guest = new Guest({ 'holiday.mp4': naming(target) });
      await guest.play().catch((error: Error) => guest.failures.push(error.message));
      await until(() => guest.failures.length > 0 || guest.ended);
      expect(guest.frames).toEqual([]);
      expect(guest.failures).toEqual([expect.stringContaining('holiday.mp4')]);
      expect(guest.failures[0]).not.toMatch(/127\.0|private|ffplay/);
      await guest.close();
    }
    expect(asked).toEqual([]);
  });

  test('those disguises are real: an ffmpeg that is allowed to follows them', async () => {
    const asked: unknown[] = [];
    const origin = await serveHttp(({ url }, response) => {
      asked.push(url);
      response.end(url === '/0' ? dash(`${origin}/private.mp4`) : clip(1));
    });
    const path = join(scratch(), 'private.mov');
    writeFileSync(path, clip(1, 'clip.mov', '-an'));
    const reference = join(scratch(), 'holiday.mp4');
    writeFileSync(reference, withDataReference(path));
    const read = async (url: string, ...options: string[]) => {
      const output = { url: '-', options: ['-frames:v', '1', '-abort_on', 'empty_output', '-f', 'null'] };
      await (await startFfmpeg({ purpose: 'read', input: { url, options }, output })).exited;
    };
    await read(`${origin}/0`, '-http_proxy', 'none').catch(() => {});
    expect(asked).toContain('/private.mp4');
    await read(reference, '-enable_drefs', '1', '-use_absolute_path', '1');
  });
});

describe('requests', () => {
  test('one that is cut off keeps what came, and one that is repeated changes nothing', async () => {
    const file = photo('red');
    const guest = new Guest({ 'red.jpg': file });
    guest.sends = () => false;
    const { presentation } = guest;
    const body = new PassThrough();
    const cut = presentation.receive({ file: 0, offset: 0, length: file.length }, body);
    body.write(file.subarray(0, 100));
    await until(() => presentation.upload.progress > 0);
    body.destroy(new Error('aborted'));
    await cut;
    expect(presentation.upload.wanted).toEqual({ file: 0, offset: 100, length: file.length - 100 });
    const { heardAt } = presentation;
    await presentation.receive({ file: 0, offset: 0, length: 100 }, Readable.from([Buffer.alloc(200)]));
    expect(presentation.heardAt).toBe(heardAt);
    guest.sends = () => true;
    await guest.play();
    await guest.reaches({ status: 'playing' });
    expect(await guest.picture()).toEqual(RED);
  });

  test.each([
    { file: 1, offset: 0, length: 1 },
    { file: 0, offset: 3, length: 2 },
  ])('one outside the files is refused: %o', async (range) => {
    const { presentation } = new Guest({ a: 'four' });
    await expect(presentation.receive(range, Readable.from([]))).rejects.toMatchObject({ code: 'unusable' });
  });

  test('an upload that is abandoned fails after 30 s, and leaves nothing', async () => {
    const file = heavy();
    vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
    onTestFinished(() => void vi.useRealTimers());
    const guest = new Guest({ 'heavy.mp4': file });
    guest.sends = (offset) => offset === 0;
    const opening = guest.play().catch((error: Error) => error.message);
    // ffprobe has asked for the index.
    while ((guest.presentation.upload.wanted?.offset ?? 0) < file.length / 2) await sleep(10);
    vi.advanceTimersByTime(29_000);
    expect(guest.failures).toEqual([]);
    vi.advanceTimersByTime(2000);
    expect(guest.failures).toEqual([expect.stringMatching(/^The upload stopped: nothing came for 30 s/)]);
    await expectNothingLeft(guest);
    expect(await opening).toBe('The presentation has ended.');
  });

  test('a disk that fills up ends it with that cause', async () => {
    const handle = await open(join(scratch(), 'any'), 'w');
    const write = vi.spyOn(Object.getPrototypeOf(handle), 'write');
    onTestFinished(() => write.mockRestore());
    await handle.close();
    write.mockRejectedValue(Object.assign(new Error('no space left on device'), { code: 'ENOSPC' }));
    const guest = new Guest({ 'red.jpg': photo('red') });
    expect(await until(() => guest.failures[0])).toMatch(/^The TV's disk is full/);
    await expectNothingLeft(guest);
  });

  test('with no folder to spool to, an offer is refused', async () => {
    vi.stubEnv('TACKCAST_SPOOL', join(scratch(), 'missing'));
    await expect(checkOffer([{ name: 'a', size: 1 }])).rejects.toThrow('no folder');
  });
});
