import { mkdirSync, mkdtempSync, readFileSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { afterAll, expect, test } from 'vitest';
import { abSettings } from './ab-comparison.ts';
import { reportFiles } from './files.ts';
import { parseInput, readInputs } from './inputs.ts';
import { reportOf } from './report.ts';
import { receiverLines, textOf } from './testing/logs.ts';
import { textReport } from './text.ts';

const released = (name: string) =>
  readFileSync(new URL(`../../../e2e/released/c4c93e0/${name}`, import.meta.url), 'utf8');
const AB = released('ab-results.json');
const LOG = textOf(receiverLines({ seconds: 40 })).replace('Laptop', 'Zoë’s');

const folder = mkdtempSync(join(tmpdir(), 'tackcast-report-'));
afterAll(() => rmSync(folder, { recursive: true }));

function saved(name: string, contents: string | Buffer): string {
  const path = join(folder, name);
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, contents);
  return path;
}

const reportOn = async (...paths: string[]) => reportOf(await readInputs(paths));

test('the first release’s two logs are one projection', async () => {
  const report = await reportOn(...['sender.jsonl', 'receiver.jsonl'].map((name) => saved(name, released(name))));
  expect(report.caveats).toEqual([]);
  expect(report.entries.map(({ figures }) => figures)).toMatchObject([
    { sender: 'vm', receiver: 'Den TV', seconds: 2.485, latencyP99Ms: 24, videoMbps: 1.02, complete: true },
  ]);
});

test.each([
  ['windows.jsonl', `\ufeff${LOG.replaceAll('\n', '\r\n')}`],
  ['results.json', LOG],
  ['rotated.jsonl.1.gz', gzipSync(LOG)],
  ['unfinished.gz', gzipSync(LOG).subarray(0, -8)],
])('%s reads as the plain log does', async (name, contents) => {
  const report = await reportOn(saved(name, contents));
  expect(report.caveats).toEqual([]);
  expect(report.entries.map(({ figures }) => figures)).toMatchObject([{ sender: 'Zoë’s', seconds: 40 }]);
});

test('a log reads the same a byte at a time', async () => {
  const bytes = Buffer.from(LOG);
  const single = [...bytes].map((byte) => Uint8Array.of(byte));
  expect(await parseInput('log', single)).toEqual(await parseInput('log', [bytes]));
});

test('a file that is named twice counts once, and two of one name are told apart', async () => {
  const paths = [saved('monday/tv.jsonl', LOG), saved('friday/tv.jsonl', LOG)];
  const { logs } = await readInputs([...paths, paths[0]!]);
  expect(logs.map(({ name }) => name)).toEqual(paths);
});

test('ab folders of the first release and of a later one are compared, and no field is dropped', async () => {
  const later = JSON.parse(AB);
  later.setup = { ...later.setup, adaptive: true, arms: ['tack', 'webrtc'] };
  later.runs[1] = { ...later.runs[1], arm: 'webrtc', psnr: 38.5, psnrP10: null, frozenRatio: 0.02, novel: [1] };
  later.quality = [{ rate: 1e6, text: 'webrtc looked best.', tradeOffs: ['It froze more.'] }];
  const report = await reportOn(
    dirname(saved('old/results.json', AB)),
    saved('new/results.json', JSON.stringify(later, null, 2)),
  );
  const { json, csv, html } = reportFiles(report);
  expect(JSON.parse(json).ab).toMatchObject([
    { name: 'old', results: JSON.parse(AB) },
    { name: 'new', results: later },
  ]);
  expect(abSettings(report.abRuns).flatMap(({ name, differs }) => (differs ? [name] : []))).toEqual(['Encoding']);
  expect(html).toMatch(/PSNR<small>mean.*>38\.5</s);
  expect(csv).toContain(',38.5,,0.02,');
  expect(html).toContain('Up to 1 Mbit/s, picture: webrtc looked best.');
  expect(html).toContain('It froze more.');
  expect(textReport(report)).toMatch(
    /1 Mbit\/s, tack, old .* 103 .*\n1 Mbit\/s, rtp, old .*\nUp to 1 Mbit\/s, tack, new /,
  );
});

test.each([
  ['empty', '\n', 'it is empty'],
  ['notes.txt', 'Buy milk\n', 'it is neither a log'],
  [
    'utf16.jsonl',
    Buffer.from(`\ufeff${LOG}`, 'utf16le'),
    'it is neither a log from --log, which is JSON Lines in UTF-8',
  ],
  ['stump.jsonl', LOG.slice(0, 30), 'it has no whole line'],
  ['plain.gz', LOG, 'it is not a sound gzip file'],
  ['other.json', '{"name":"x"}', 'it is JSON, but neither'],
  ['null.json', 'null', 'it is JSON, but neither'],
  ['lab.json', released('lab-results.json'), 'it holds the results of "tackcast lab"'],
  ['report.json', '{"v":1,"projections":[]}', 'it is a report already'],
  ['cut.json', AB.slice(0, 900), 'its JSON is cut off'],
  ['newer.json', JSON.stringify({ ...JSON.parse(AB), v: 99 }), 'its format is version 99'],
  ['renamed.json', AB.replace(/"arm": ?"rtp"/, '"arm":"udp"'), 'its field runs.1.arm is not one of setup.arms'],
  ['edited.json', AB.replace('"p50"', '"median"'), 'its field runs.0.latencyMs.p50 is missing or wrong'],
])('%s is refused, with the cause', async (name, contents, cause) => {
  const path = saved(name, contents);
  await expect(readInputs([path])).rejects.toThrow(`Cannot read ${path}: ${cause}`);
});

test('a path that leads to nothing usable is refused, with the cause', async () => {
  await expect(readInputs([join(folder, 'absent')])).rejects.toThrow('there is no such file or folder');
  await expect(readInputs([dirname(saved('logs/tv.jsonl', LOG))])).rejects.toThrow('the folder has no results.json');
});

test('a file over the limit is refused unread', async () => {
  const path = saved('huge.jsonl', LOG);
  truncateSync(path, 1100 * 2 ** 20 + 1);
  await expect(readInputs([path])).rejects.toThrow('over the limit of 1100 MiB');
});

test('a large file of another kind is refused at its start', async () => {
  let chunks = 0;
  function* film() {
    for (; ; chunks++) yield Buffer.alloc(2 ** 16, 0xff);
  }
  await expect(parseInput('film', film())).rejects.toThrow('it is neither a log');
  expect(chunks).toBe(16);
});
