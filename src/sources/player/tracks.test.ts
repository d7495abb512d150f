import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import fc from 'fast-check';
import { afterAll, describe, expect, test, vi } from 'vitest';
import { Coverage } from '../../base/coverage.ts';
import { codeOf } from '../../base/errors.ts';
import { plainText } from '../../base/text.ts';
import { chooseStreams, PLAIN_VIDEO } from '../../ffmpeg/probe.ts';
import type { Stream } from '../../ffmpeg/probe-report.ts';
import { LONGEST_TRACK_NAME } from '../../media/playback.ts';
import { parseCues, writeCues } from './cues.ts';
import type { Media } from './inspect.ts';
import type { Location } from './location.ts';
import { ScanProgress } from './scan-progress.ts';
import { readSidecarName } from './sidecars.ts';
import { readSubtitleFile } from './subtitle-file.ts';
import { chooseTracks, type TrackOptions } from './tracks.ts';

const SRT = '1\n00:00:01,000 --> 00:00:02,500\n“Déjà vu”\n– 5 €\n\n2\n00:01:03,000 --> 00:01:04,000\n3\n\n';
const WINDOWS_1252 = Buffer.from(
  SRT.replace('“', '\x93').replace('”', '\x94').replace('–', '\x96').replace('€', '\x80'),
  'latin1',
);
const root = mkdtempSync(join(tmpdir(), 'tackcast-test-'));
afterAll(() => rmSync(root, { recursive: true, force: true }));

type Files = Record<string, string | Buffer>;

function folderWith(files: Files): string {
  const folder = mkdtempSync(join(root, 'film-'));
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
  return folder;
}

const stream =
  (base: Stream) =>
  (language: string, marks: string[] = [], more: Stream = {}): Stream => ({
    ...base,
    disposition: Object.fromEntries(marks.map((mark) => [mark, 1])),
    ...more,
    tags: { language, ...more.tags },
  });
const sound = stream({ codec_type: 'audio', codec_name: 'aac', channels: 2 });
const text = stream({ codec_type: 'subtitle', codec_name: 'subrip' });

function film(tracks: Stream[], files: Files = {}, kind: Location['kind'] = 'disk'): Media {
  const video = { ...PLAIN_VIDEO, width: 320, height: 180, fps: 25 };
  const streams = [{ codec_type: 'video', width: 320, height: 180 }, ...tracks].map((each, index) => ({
    ...each,
    index,
  }));
  const path = kind === 'disk' ? join(folderWith(files), 'Film.mkv') : undefined;
  const location = { kind, name: 'Film.mkv', title: 'Film.mkv', path, input: { url: '', options: [] } };
  return {
    location,
    probed: chooseStreams({ streams, format: { duration: '60' } }),
    video,
    live: false,
    untimed: false,
    seekable: kind === 'disk',
  };
}

async function played(media: Media, options: TrackOptions = {}): Promise<{ audio?: string; subtitles?: string }> {
  const { audio, subtitles, chosen } = await chooseTracks(media, options);
  return { audio: audio[chosen.audio ?? -1]?.label, subtitles: subtitles[chosen.subtitles ?? -1]?.label } as object;
}

describe('choosing', () => {
  const media = film([
    sound('ger', ['default']),
    sound('eng', ['comment'], { tags: { title: 'The director\x1b[2J' } }),
    sound('eng'),
    sound('fra'),
    text('eng', ['forced']),
    text('eng', ['hearing_impaired']),
    text('eng'),
    text('ger', ['forced']),
    text('und', ['default']),
  ]);

  test('labels tell tracks apart, in plain text', async () => {
    const { audio, subtitles } = await chooseTracks(media, {});
    expect(audio.map(({ label }) => label)).toEqual([
      'German',
      'English: The director [2J (commentary)',
      'English',
      'French',
    ]);
    expect(subtitles.map(({ label }) => label)).toEqual([
      'English (forced)',
      'English (SDH)',
      'English',
      'German (forced)',
      'Track 5',
    ]);
    const twins = await chooseTracks(film([sound('eng'), sound('en')]), {});
    expect(twins.audio.map(({ label }) => label)).toEqual(['English #1', 'English #2']);
  });

  test('long labels keep what tells them apart, within what a menu shows', async () => {
    const tags = { title: 'Surround 5.1, remastered from the original elements in 2019' };
    const name = 'A.Film.With.A.Long.Name.2019.1080p.BluRay.x264';
    const long = film([sound('eng', [], { tags }), sound('eng', [], { tags })], {
      [`${name}.srt`]: SRT,
      [`${name}.forced.srt`]: SRT,
    });
    long.location.path = join(long.location.path ?? '', '..', `${name}.mkv`);
    const { audio, subtitles } = await chooseTracks(long, {});
    expect([...audio, ...subtitles].map(({ label }) => plainText(label, LONGEST_TRACK_NAME))).toEqual([
      'English: Surround 5.1, remastered from the… #1',
      'English: Surround 5.1, remastered from the… #2',
      'A.Film.With.A.Long.Name.2019.1080… (forced)',
      'A.Film.With.A.Long.Name.2019.1080p.BluRay.…',
    ]);
  });

  test.each([
    ['4', 'French'],
    ['fr', 'French'],
    ['FRE', 'French'],
    ['fra', 'French'],
    ['french', 'French'],
    ['deu', 'German'],
    ['en-GB', 'English'],
  ])('the audio track %s is %s', async (audioTrack, label) => {
    expect((await played(media, { audioTrack })).audio).toBe(label);
  });

  test('a language means its whole, ordinary subtitles', async () => {
    expect((await played(media, { subtitles: 'EN' })).subtitles).toBe('English');
  });

  test("each track's request finds it again, by language where it can", async () => {
    const { audio, subtitles } = await chooseTracks(media, {});
    expect(audio.map(({ request }) => request)).toEqual(['de', '2', 'en', 'fr']);
    for (const { request, label } of subtitles)
      expect((await played(media, { subtitles: request })).subtitles).toBe(label);
  });

  test('forced subtitles go with the sound, and no others are shown unasked', async () => {
    expect(await played(media)).toEqual({ audio: 'German', subtitles: 'German (forced)' });
    expect((await played(media, { audioTrack: 'en' })).subtitles).toBe('English (forced)');
    expect((await played(media, { audioTrack: 'fr' })).subtitles).toBeUndefined();
    expect((await played(media, { subtitles: 'OFF' })).subtitles).toBeUndefined();
    expect((await played(film([sound('jpn'), text('eng', ['forced'])]))).subtitles).toBe('English (forced)');
  });

  test('a missing track is an error that lists the others, or in a list a message', async () => {
    const small = film([sound('eng'), sound('und')]);
    const message = 'Film.mkv has no audio track "3". It has 1: English [en]; 2: Track 2.';
    await expect(played(small, { audioTrack: '3' })).rejects.toThrow(message);
    await expect(played(small, { subtitles: 'fr' })).rejects.toThrow('has no subtitle track "fr". It has none.');
    const onMissing = vi.fn();
    expect((await played(small, { audioTrack: '3', onMissing })).audio).toBe('English');
    expect(onMissing.mock.calls).toEqual([[message]]);
  });

  test('a copy has no subtitles, and says why', async () => {
    const subtitled = film([sound('eng'), sound('fre'), text('eng', ['forced'])], { 'Film.srt': SRT });
    const tracks = await chooseTracks(subtitled, { copy: true, audioTrack: 'fr' });
    expect(tracks).toMatchObject({ subtitles: [], chosen: { audio: 1, subtitles: null } });
    expect((await played(subtitled, { copy: true, subtitles: 'off' })).subtitles).toBeUndefined();
    const error = await played(subtitled, { copy: true, subtitles: '1' }).catch((cause) => cause);
    expect(error.message).toMatch(/drawn into the picture/);
    expect(codeOf(error)).toBe('NOT_COPYABLE');
  });

  test('a pipe offers its bitmaps, under their own numbers, and not its text', async () => {
    const piped = film([text('eng'), text('fre', [], { codec_name: 'dvb_subtitle' })], {}, 'pipe');
    expect((await chooseTracks(piped, {})).subtitles).toMatchObject([{ label: 'French', number: 2 }]);
    expect((await played(piped, { subtitles: '2' })).subtitles).toBe('French');
    await expect(played(piped, { subtitles: '1' })).rejects.toThrow(/a pipe can be read only once/);
  });

  test('forced text does not hold up a download that cannot seek', async () => {
    const download = film([text('eng', ['forced'])], {}, 'web');
    const onProblem = vi.fn();
    expect((await played(download, { onProblem })).subtitles).toBeUndefined();
    expect(String(onProblem.mock.calls)).toMatch(/its server cannot seek/);
    expect((await played(download, { subtitles: '1' })).subtitles).toBe('English (forced)');
  });

  test.skipIf(process.platform === 'win32')('without libass, a film plays without the file beside it', async () => {
    const program = join(root, 'ffmpeg');
    writeFileSync(program, '#!/bin/sh\necho "Unknown filter \'ass\'." >&2\n', { mode: 0o755 });
    vi.stubEnv('FFMPEG_PATH', program);
    const subtitled = film([], { 'Film.srt': SRT });
    const onProblem = vi.fn();
    expect((await played(subtitled, { onProblem })).subtitles).toBeUndefined();
    expect(String(onProblem.mock.calls)).toMatch(/built without libass/);
    await expect(played(subtitled, { subtitles: '1' })).rejects.toThrow(/built without libass/);
  });
});

describe('files beside a film', () => {
  test.each([
    ['FILM.SRT', { language: undefined }],
    ['Film.mkv.srt', { language: undefined }],
    ['film.ENG.ass', { language: 'en', forced: false }],
    ['Film.pt_BR.vtt', { language: 'pt-BR' }],
    ['Film.German.forced.ssa', { language: 'de', forced: true }],
    ['Film.hi.srt', { language: 'hi', hardOfHearing: false }],
    ['Film.en.hi.srt', { language: 'en', hardOfHearing: true }],
  ])('%s is one', (name, traits) => {
    expect(readSidecarName('Film.mkv', name)).toMatchObject(traits);
  });

  test.each(['Film 2.srt', 'Film.2.srt', 'Film.part2.en.srt', 'Films.srt', '._Film.srt'])('%s is not', (name) => {
    expect(readSidecarName('Film.mkv', name)).toBeUndefined();
  });

  test('one is shown unasked, before forced ones, and others by their language', async () => {
    const media = film([text('eng', ['forced'])], { 'film.SRT': SRT, 'Film.fr.srt': SRT });
    expect((await played(media)).subtitles).toBe('film.SRT');
    expect((await played(media, { subtitles: 'fre' })).subtitles).toBe('French (file)');
  });

  test('one that is named is not listed twice', async () => {
    const media = film([], { 'Film.srt': SRT, 'other.srt': SRT });
    const labels = async (name: string): Promise<string[]> => {
      const { subtitles } = await chooseTracks(media, { subtitles: join(media.location.path ?? '', '..', name) });
      return subtitles.map(({ label }) => label);
    };
    expect(await labels('Film.srt')).toEqual(['Film.srt']);
    expect(await labels('other.srt')).toEqual(['Film.srt', 'other.srt']);
    await expect(labels('absent.srt')).rejects.toThrow(/absent.srt: no such file/);
  });

  test('a photo has none', async () => {
    expect((await chooseTracks({ ...film([], { 'Film.srt': SRT }), still: 'photo' }, {})).subtitles).toEqual([]);
  });

  test('one that is not Unicode is told of, and is shown once its encoding is named', async () => {
    const media = film([], { 'Film.srt': WINDOWS_1252 });
    const onProblem = vi.fn();
    expect((await played(media, { onProblem })).subtitles).toBeUndefined();
    expect(onProblem.mock.calls.map(([error]) => codeOf(error))).toEqual(['SUBTITLES_NOT_UNICODE']);
    await expect(played(media, { subtitles: '1' })).rejects.toThrow(/not UTF-8/);
    expect((await played(media, { subtitleEncoding: 'CP1252' })).subtitles).toBe('Film.srt');
    await expect(played(media, { subtitleEncoding: 'klingon' })).rejects.toThrow(/not a known encoding/);
  });
});

describe('a subtitle file', () => {
  const read = (content: string | Buffer, encoding?: string) =>
    readSubtitleFile(join(folderWith({ 'a.srt': content }), 'a.srt'), encoding);
  const utf16 = (): Buffer => Buffer.from(`\ufeff${SRT}`, 'utf16le');

  test.each<[string, string | Buffer, string?]>([
    ['a byte order mark', `\ufeff${SRT}`],
    ['UTF-16LE', utf16()],
    ['UTF-16BE', utf16().swap16()],
    ['a named encoding', WINDOWS_1252, 'windows-1252'],
    ['UTF-8, though an encoding is named for other files', SRT, 'windows-1251'],
    ['CRLF', SRT.replaceAll('\n', '\r\n')],
    ['CR', SRT.replaceAll('\n', '\r')],
    ['doubled empty lines', SRT.replaceAll('\n', '\n\n')],
    ['no empty lines', SRT.replaceAll('\n\n', '\n').trim()],
    ['no numbers', SRT.replace(/^[12]\n/gm, '')],
    ['a heading and stray spaces', `My film\n\n${SRT.replaceAll('\n', ' \t\n ')}`],
    ['short times', SRT.replace('00:00:01,000 --> 00:00:02,500', '0:01->0:00:02.5')],
    ["a word processor's arrows", SRT.replaceAll('-->', '—>')],
    ['a second file joined on', SRT.replace('\n2\n', '\n\ufeff1\n')],
  ])('reads the same with %s', async (_, content, encoding) => {
    expect(await read(content, encoding)).toEqual({ format: 'srt', text: SRT });
  });

  test.each<[string | Buffer, RegExp]>([
    ['\n', /it is empty/],
    ['<html>Not found</html>', /has no SubRip, ASS or WebVTT subtitles/],
    [SRT.replace('00:01:04', '00:01:O4'), /times on line 7/],
    [Buffer.from('1\n00:00:01,000 --> 00:00:02,000\nHello\n', 'utf16le'), /UTF-16 with a byte order mark/],
  ])('that cannot be read gives the cause (%#)', async (content, cause) => {
    await expect(read(content)).rejects.toThrow(cause);
  });

  test('must be a file', async () => {
    const path = join(root, 'folder.srt');
    mkdirSync(path);
    await expect(readSubtitleFile(path, undefined)).rejects.toThrow(`${basename(path)}: it is a folder`);
  });

  test("WebVTT's comments, styles and names are not shown", async () => {
    const vtt =
      'WEBVTT\n\nSTYLE\n::cue {}\n\nfirst\n00:01.000 --> 00:02.000 line:0\nOne\n\nNOTE no\n\nnext\n00:03.000 --> 00:04.000\nTwo';
    expect(parseCues((await read(vtt)).text, 'webvtt').map((cue) => cue.text)).toEqual(['One', 'Two']);
  });

  test('cues that are written are read back', () => {
    const lines = fc.array(fc.stringMatching(/^[\w<>é]([\w<> ,-]*\w)?$/), { minLength: 1, maxLength: 3 });
    const cue = fc
      .tuple(fc.nat(200 * 3_600_000), fc.integer({ min: 1, max: 9999 }), lines)
      .map(([start, length, words]) => ({ start, end: start + length, text: words.join('\n') }));
    fc.assert(
      fc.property(fc.array(cue), fc.constantFrom('srt', 'webvtt'), (cues, format) => {
        expect(parseCues(writeCues(cues, format), format)).toEqual(cues);
      }),
    );
  });
});

test('in WebVTT, a first line of spaces does not end a cue, and an empty one does', () => {
  const file = 'WEBVTT\n\n00:01.000 --> 00:02.000 align:start\n \nhello\n\n00:02.000 --> 00:03.000\n\nNOTE empty\n';
  expect(parseCues(file, 'webvtt')).toEqual([{ start: 1000, end: 2000, text: 'hello' }]);
});

test('coverage finds the first moment that no span holds', () => {
  fc.assert(
    fc.property(fc.array(fc.tuple(fc.nat(30), fc.nat(30))), fc.nat(30), (spans, time) => {
      const coverage = new Coverage();
      for (const [from, to] of spans) coverage.add(from, to);
      let gap = time;
      while (spans.some(([from, to]) => from <= gap && gap < to)) gap++;
      expect(coverage.gapFrom(time)).toBe(gap);
    }),
  );
});

test('a scan has not passed a subtitle until its text has come', () => {
  const onScript = vi.fn();
  const progress = new ScanProgress({ onScript });
  const lines = ['#tb 0: 1/90000', '#tb 1: 1/1000', '0, 900000, 900000, 3600, 99, 0x1'];
  for (const line of lines) progress.add(line);
  expect(progress.reached).toBe(8000);
  progress.add('1, 41000, 41000, 2000, 5, 0x1');
  progress.add('0, 5400000, 5400000, 3600, 99, 0x1');
  expect(progress.reached).toBeLessThan(41_000);
  const event = 'Dialogue: 0,0:00:41.00,0:00:43.00,Default,,0,0,0,,Hello';
  progress.add(event);
  expect(progress.reached).toBe(58_000);
  expect(onScript.mock.calls).toEqual([[event]]);
});
