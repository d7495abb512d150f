import { InvalidArgumentError } from 'commander';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import * as exported from './values.ts';

const values = { ...exported };

test.each([
  ['parseRate', '8M', 8_000_000],
  ['parseRate', '2.5m', 2_500_000],
  ['parseRate', '800k', 800_000],
  ['parseRate', '640000', 640_000],
  ['parseSize', '1280X720', { width: 1280, height: 720 }],
  ['parsePin', '482 913', '482913'],
  ['parseBuffer', '0', 0],
  ['parseTarget', 'tv.local', { host: 'tv.local', port: 7878, name: true }],
  ['parseTarget', ' Den: TV ', { host: 'Den: TV', port: 7878, name: true }],
  ['parseTarget', 'TV [den] 1:2', { host: 'TV [den] 1:2', port: 7878, name: true }],
  ['parseTarget', '[::1]:7878', { host: '::1', port: 7878 }],
  ['parseRate', '8m', 8e6],
  ['parseRate', '8Mbps', 8e6],
  ['parseRate', '8 Mbit/s', 8e6],
  ['parseRate', '8000k', 8e6],
  ['parseSize', '1080p', { width: 1920, height: 1080 }],
  ['parseSize', '1920X1080', { width: 1920, height: 1080 }],
  ['parseRegion', '640x360+10+20', { width: 640, height: 360, x: 10, y: 20 }],
  ['parseFps', '30000/1001', 30_000 / 1001],
  ['parseSeconds', '30s', 30],
  ['parseSeconds', '2M', 120],
  ['parseSeconds', '1h 30min', 5400],
  ['parseSeconds', '1:30', 90],
  ['parseStart', '0', 0],
  ['parseStart', '90', 90],
  ['parseStart', '1:02:03', 3723],
  ['parseStart', '00:01:30.500', 90.5],
  ['parseStart', '1m30s', 90],
  ['parseBuffer', '0.2s', 200],
  ['parsePin', '012 345', '012345'],
  ['parseTarget', '192.0.2.1:9000', { host: '192.0.2.1', port: 9000 }],
  ['parseTarget', 'fd00::1', { host: 'fd00::1', port: 7878 }],
  ['parseTarget', '[fd00::1]:9000', { host: 'fd00::1', port: 9000 }],
] as const)('%s reads %j', (parser, text, value) => expect(values[parser](text)).toEqual(value));

test.each([
  ['parseRate', '8'],
  ['parseRate', '1.2.3M'],
  ['parseRate', '8MB/s'],
  ['parseSeconds', '2 months'],
  ['parseSize', '1280'],
  ['parseSeconds', ''],
  ['parseSeconds', '1e3'],
  ['parseStart', '-5'],
  ['parseStart', '1:75'],
  ['parseChoice', ''],
  ['parsePort', '0x50'],
  ['parseTarget', 'http://tv'],
  ['parseTarget', 'tv:0'],
  ['parseName', '\x1b[2J'],
  ['parseName', '\u202e \u200b'],
] as const)('%s refuses %j', (parser, text) => expect(() => values[parser](text)).toThrow(InvalidArgumentError));

test('any text is either read, with no NaN, or refused with advice', () => {
  const text = fc.string({ unit: fc.constantFrom(...'0123456789.xkM:[]- a') });
  fc.assert(
    fc.property(fc.constantFrom(...Object.values(values)), text, (parse, value) => {
      try {
        return !JSON.stringify(parse(value)).includes('null');
      } catch (error) {
        return error instanceof InvalidArgumentError;
      }
    }),
    { numRuns: 2000 },
  );
});
