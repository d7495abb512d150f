import {
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join, relative } from 'node:path';
import { pathToFileURL } from 'node:url';
import { beforeEach, expect, test } from 'vitest';
import { homeFolder } from '../../pairing/home.ts';
import { Bookmarks, MAX_MARKS } from './bookmarks.ts';

const HOUR = 3_600_000;
let folder: string;
let file: string;
let problems: unknown[];

beforeEach(() => {
  folder = mkdtempSync(join(tmpdir(), 'tackcast-test-'));
  file = join(folder, 'bookmarks.json');
  problems = [];
  return () => rmSync(folder, { recursive: true });
});

const open = (at = folder) => new Bookmarks((problem) => problems.push(problem), at);

async function watch(...stops: Parameters<Bookmarks['save']>[]): Promise<void> {
  const bookmarks = open();
  for (const stop of stops) bookmarks.save(...stop);
  await bookmarks.close();
}

test('a file is the same by any path, link or file:// address', async () => {
  const film = join(folder, 'a film.mkv');
  writeFileSync(film, '');
  symlinkSync(film, join(folder, 'link'));
  await watch([film, 60_000], [relative('.', film), 90_000]);
  for (const name of [film, relative('.', film), join(folder, 'link'), pathToFileURL(film).href])
    expect(await open().find([name])).toEqual({ item: 0, position: 90_000 });
  expect(await open().find([join(folder, 'another.mkv')])).toBeUndefined();
});

test('the file is private, and holds no name or password', async () => {
  await watch(['https://ann:hunter2@films.example/secret.mp4?id=1', 60_000], ['/films/holiday.mp4', 60_000]);
  expect(readFileSync(file, 'utf8')).not.toMatch(/ann|hunter2|films|secret|holiday/);
  expect(statSync(file).mode & 0o777).toBe(0o600);
  expect(await open().find(['https://ann:changed@films.example/secret.mp4?id=1'])).toMatchObject({ position: 60_000 });
  expect(await open().find(['https://films.example/secret.mp4?id=2'])).toBeUndefined();
});

test.each([
  [4000, HOUR, undefined],
  [6000, HOUR, 6000],
  [HOUR - 6000, HOUR, HOUR - 6000],
  [HOUR - 4000, HOUR, undefined],
  [undefined, HOUR, undefined],
  [3000, 10_000, 3000],
  [1000, null, undefined],
  [3000, null, 3000],
  [Number.NaN, HOUR, undefined],
])('stopped at %s of %s ms, it goes on at %s', async (position, duration, expected) => {
  await watch(['a', 5500, HOUR], ['a', position, duration]);
  expect((await open().find(['a']))?.position).toBe(expected);
});

test('a list goes on in the entry that was played last, or after it', async () => {
  const list = ['a', 'b', 'c'];
  await watch(['c', 30_000], ['a', 60_000], ['b', 1000], ['other', 60_000]);
  expect(await open().find(list)).toEqual({ item: 1, position: 0 });
  await watch(['b', undefined]);
  expect(await open().find(list)).toEqual({ item: 2, position: 30_000 });
  await watch(['c', undefined]);
  expect(await open().find(list)).toBeUndefined();
});

test('senders that write at once lose nothing of each other’s', async () => {
  const names = [...'abcdefgh'];
  await Promise.all(names.map((name) => watch([name, 60_000])));
  for (const name of names) expect(await open().find([name])).toEqual({ item: 0, position: 60_000 });
  expect(readdirSync(folder)).toEqual(['bookmarks.json']);
});

test('a lock that a killed sender left is taken over', async () => {
  writeFileSync(`${file}.new`, '{"v":');
  utimesSync(`${file}.new`, 0, 0);
  await watch(['a', 60_000]);
  expect(await open().find(['a'])).toMatchObject({ position: 60_000 });
});

test('the oldest make way, but photos push no film out', async () => {
  const many = (name: string, position?: number) =>
    Array.from({ length: MAX_MARKS + 1 }, (_, at): [string, number | undefined] => [`${name}${at}`, position]);
  await watch(...many('film', 60_000), ...many('photo'));
  expect(JSON.parse(readFileSync(file, 'utf8')).marks).toHaveLength(2 * MAX_MARKS);
  expect(await open().find(['film0'])).toBeUndefined();
  expect(await open().find(['film1'])).toMatchObject({ position: 60_000 });
});

test.each([
  ['{"v":1,"sa', /is damaged/],
  ['null', /is damaged/],
  ['{"v":1,"salt":"","marks":[{"key":"a","position":-1}]}', /is damaged/],
  ['{"v":2}', /newer tackcast \(format 2\)/],
])('%s is left as it is, and told of once', async (text, message) => {
  writeFileSync(file, text);
  const bookmarks = open();
  expect(await bookmarks.find(['a'])).toBeUndefined();
  bookmarks.save('a', 60_000);
  await bookmarks.close();
  expect(problems).toEqual([expect.stringMatching(message)]);
  expect(readFileSync(file, 'utf8')).toBe(text);
  expect(readdirSync(folder)).toEqual(['bookmarks.json']);
});

test('a byte order mark is read past, and a later release’s fields are kept', async () => {
  writeFileSync(file, '\uFEFF{"v":1,"salt":"00","volume":3,"marks":[{"key":"k","position":9000,"track":2}]}\r\n');
  await watch(['a', 60_000]);
  expect(JSON.parse(readFileSync(file, 'utf8'))).toMatchObject({ volume: 3, marks: [{ track: 2 }, {}] });
});

test('a folder that cannot be written is told of, and used once it can be', async () => {
  const home = join(folder, 'home');
  writeFileSync(home, '');
  const bookmarks = open(home);
  bookmarks.save('a', 60_000);
  await bookmarks.close();
  expect(problems).toEqual([expect.stringMatching(/cannot be written: a file is in the way/)]);
  rmSync(home);
  mkdirSync(home);
  bookmarks.save('a', 70_000);
  expect(await bookmarks.find(['a'])).toMatchObject({ position: 70_000 });
});

test('no test keeps its bookmarks in this user’s own folder', () => {
  expect(homeFolder()).toContain('tackcast-test-');
});
