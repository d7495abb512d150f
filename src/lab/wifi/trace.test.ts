import { truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratch } from '../../../e2e/support/commands.ts';
import { measureAckCost } from '../ackemu.ts';
import { splitChain } from '../virtual/wire-spec.ts';
import { parseLinkSpec } from './link-spec.ts';
import { parseTrace, readTrace } from './trace.ts';

const CLEAN = [
  { until: 200, mbps: 31.5 },
  { until: 1000, mbps: 0 },
];

function traceFile(text: string, name = 'Office Wi-Fi.txt'): string {
  const path = join(scratch(), name);
  writeFileSync(path, text);
  return path;
}

const goodput = (link: string, duration: number) =>
  measureAckCost(parseLinkSpec(link), { kind: 'none' }, duration).goodputMbps;

test.each([
  ['spaces', '0.2 31.5\n1 0\n'],
  ['tabs, and old line ends', '0.2\t31.5\r1\t0'],
  ['commas, a mark and a heading', '\ufeffEND_SECONDS,MBPS\r\n0.2,31.5\r\n,\r\n1,0\r\n'],
  ['a comma and a space', '0.2, 31.5\n1, 0\n'],
  ['quotes', '"0.2","31.5"\n"1","0"\n'],
  ['the rate first, by its heading', 'Mbit/s,End (seconds)\n31.5,0.2\n0,1\n'],
  ['a column of notes', 'Office 2\nSeconds,Mbit/s,Note\n0.2,31.5,\n1,0,door 2 shut\n'],
  ['full-width digits', '０.２ 31.5\n1 0\n'],
  ['decimal commas', '0,2;31,5\n1;0\n'],
  ['a title, comments and empty rows', '2 floors up, 14 May\n\n  .2   3.15e1 # good\n\n# a scan\n1.000 0.0\n\n'],
])('a trace with %s reads the same', (_, text) => {
  expect(readTrace(traceFile(text))).toEqual(CLEAN);
});

test.each([
  ['0.2 31\n0.2 12\n', /line 2 ends at 0.2 s/],
  ['0.2 abc\n0.4 12\n', /line 1 is "0.2 abc"/],
  ['1700000000.2 20\n', /from the start of the trace/],
  ['0 31\n', /line 1 ends at 0 s/],
  ['0.2 31\n0.4 fast\n', /line 2 is "0.4 fast"/],
  ['0.2 -3\n0.4 3\n', /line 1 is "0.2 -3"/],
  ['0.2 31 7\n', /line 1 .* should be END_SECONDS MBPS/],
  ['0,2,31,5\n', /line 1 .* should be END_SECONDS MBPS/],
  ['time,rate\nNaN,31\n0.4,12\n', /line 2 is "NaN,31"/],
  ['0.2,31\n#DIV/0!,4\n0.6,12\n', /line 2 is "#DIV\/0!,4"/],
  ['row,time,rate\n1,0.2,31\n', /line 2 .* should be END_SECONDS MBPS/],
  ['time,rate\nabout 0.2,31.5\n0.4,12\n', /line 2 is "about/],
  ['time rate\n', /no line of END_SECONDS MBPS/],
  ['1 0\n', /always 0/],
  ['1\0 \x002\0', /not UTF-8/],
])('%j is refused', (text, message) => expect(() => parseTrace(text)).toThrow(message));

test('a trace that is missing, a folder or too large is refused by name, and so is a scale without one', () => {
  const large = traceFile('');
  truncateSync(large, 9 << 20);
  expect(() => parseLinkSpec('n,trace=Nowhere.txt')).toThrow('Nowhere.txt: there is no such file');
  expect(() => parseLinkSpec(`n,trace=${scratch()}`)).toThrow('it is not a file');
  expect(() => parseLinkSpec(`n,trace=${large}`)).toThrow('over 8 MB');
  expect(() => parseLinkSpec('n,scale=0.5')).toThrow('Add trace=FILE');
});

test.each([
  ['n', 0.5],
  ['n', 12],
  ['n', 150],
  ['ac', 400],
  ['g', 20],
  ['b', 3],
])('802.11%s carries the %d Mbit/s that its trace says', (phy, mbps) => {
  expect(goodput(`${phy},trace=${traceFile(`1 ${mbps}`)}`, 3000) / mbps).toBeCloseTo(1, 1);
});

test('a trace is scaled, starts again at its end, carries nothing at 0, and no more than the PHY can', () => {
  const path = traceFile('1 40\n2 0\n');
  expect(goodput(`N, TRACE=${path}, SCALE=0.5`, 3000) / ((20 + 0 + 20) / 3)).toBeCloseTo(1, 1);
  expect(goodput(`b,trace=${path}`, 1000) / goodput('b', 1000)).toBeCloseTo(1, 1);
});

test('a plus in a trace’s name does not split a chain', () => {
  expect(splitChain('n,trace=a+b.txt+wire,rate=5+G')).toEqual(['n,trace=a+b.txt', 'wire,rate=5', 'G']);
});
