import { writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { scratch, tackcast } from './support/commands.ts';
import { ffmpeg } from './support/video.ts';

/** Four black seconds at 10 fps, with silence in German, a tone in English, and French subtitles from 1 s to 3.45 s. */
function makeFilm(): string {
  const folder = scratch();
  const [words, film] = [join(folder, 'words.srt'), join(folder, "it's [a], b.mkv")];
  writeFileSync(words, '1\n00:00:01,000 --> 00:00:03,450\nDéjà vu\n');
  ffmpeg(
    ...['color=black:320x180:r=10:d=4', 'anullsrc=cl=mono:d=4', 'sine=d=4'].flatMap((made) => [
      '-f',
      'lavfi',
      '-i',
      made,
    ]),
    ...['-i', words, '-map', '0', '-map', '1', '-map', '2', '-map', '3', '-g', '5', '-c:a', 'flac', '-c:s', 'srt'],
    ...['-metadata:s:a:0', 'language=ger', '-metadata:s:a:1', 'language=eng', '-metadata:s:s:0', 'language=fre', film],
  );
  return film;
}

test('the tracks that are listed can be chosen, and are in the recording', async () => {
  const film = makeFilm();
  const sources = tackcast(['sources', film]);
  const ofFolder = tackcast(['sources', dirname(film)]);
  const recording = join(scratch(), 'out.mkv');
  const choice = ['--audio-track', 'EN', '--subtitles', 'fra', '--start', '3'];
  const demo = tackcast(['demo', film, '--headless', '--record', recording, ...choice]);

  expect(await sources.exited, sources.stderr).toBe(0);
  expect(sources.stdout).toMatch(/--audio-track 1 +de +German +flac, mono +default\n +--audio-track 2 +en +English/);
  expect(sources.stdout).toMatch(/--subtitles 1 +fr +French +subrip\n/);
  expect(await ofFolder.exited, ofFolder.stderr).toBe(0);
  expect(ofFolder.stdout).toBe(`Item 1 of 1: ${film}\n${sources.stdout}`);

  expect(await demo.exited, demo.stderr).toBe(0);
  const frames = ffmpeg('-i', recording, '-fps_mode', 'passthrough', '-pix_fmt', 'gray', '-f', 'rawvideo', '-');
  const isLettered = (frame: Buffer): boolean => frame.some((luma) => luma > 128);
  expect(isLettered(frames.subarray(0, 320 * 180))).toBe(true);
  expect(isLettered(frames.subarray(-320 * 180))).toBe(false);
  expect(Math.max(...ffmpeg('-i', recording, '-ar', '8000', '-f', 'u8', '-'))).toBeGreaterThan(135);
});

test('a subtitle file that is not Unicode is refused, with the option that reads it', async () => {
  const words = join(scratch(), 'words.srt');
  writeFileSync(words, '1\n00:00:01,000 --> 00:00:02,000\nDéjà vu\n', 'latin1');
  const demo = tackcast(['demo', makeFilm(), '--headless', '--subtitles', words]);
  expect(await demo.exited).toBe(1);
  expect(demo.stderr).toMatch(/words\.srt: it is not UTF-8.* --subtitle-encoding/);
});

test('a film plays without the file beside it that is not Unicode, and says how to have it', async () => {
  const film = makeFilm();
  writeFileSync(film.replace(/mkv$/, 'srt'), '1\n00:00:01,000 --> 00:00:02,000\nDéjà vu\n', 'latin1');
  const demo = tackcast(['demo', film, '--headless', '--duration', '0.3']);
  expect(await demo.exited, demo.stderr).toBe(0);
  expect(demo.stderr).toMatch(/b\.srt: it is not UTF-8.* --subtitle-encoding/);
});
