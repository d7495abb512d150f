import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ffmpeg } from '../../e2e/support/video.ts';
import { flvFrame, flvStart } from '../ffmpeg/flv.ts';
import { AnnexBReader } from './annex-b.ts';
import { BrowserColours } from './browser-colours.ts';
import type { AccessUnit } from './frame-assembler.ts';
import { buildConfig, parameterSets } from './h264.ts';
import { type SpsColours, withColours } from './sps-colours.ts';

/** As Chromium 156 wrote them. */
const CHROMIUM = {
  tab: '6742c01e8c8d405015fdcd40404041e1108d40',
  screen: '6742c01f8c8d402802dd3506060607844235',
  scaledScreen: '6742c01e8c8d405017fcb00f08846a',
  canvas: '6742c01f8c8d402802dd37010d0107844235',
};
/** Baseline at 64x64, with no VUI at all. */
const NO_VUI = Buffer.from('6742c00ada1099', 'hex');

function coloursIn(sps: Buffer): SpsColours | undefined {
  let colours: SpsColours | undefined;
  withColours(sps, (stated) => (colours = stated));
  return colours;
}

function encode(...options: string[]): AccessUnit {
  const reader = new AnnexBReader();
  const stream = ffmpeg('-f', 'lavfi', '-i', 'testsrc2=size=64x64', '-frames:v', '1', ...options, '-f', 'h264', '-');
  return [...reader.push(stream), ...reader.flush()][0]!;
}

function withSps(frame: AccessUnit, sps: Buffer): AccessUnit {
  const [, pps] = parameterSets(frame.config);
  return { ...frame, config: buildConfig([sps], [pps!]) };
}

/** What ffmpeg makes of it: its colour tags, and its other properties and pixels. */
function decode(frame: AccessUnit) {
  const input = Buffer.concat([flvStart(frame.config, 30), flvFrame({ ...frame, dts: 0, pts: 0 })]);
  const run = (program: string, ...args: string[]) =>
    execFileSync(program, ['-v', 'error', '-f', 'flv', '-i', '-', ...args], { input, encoding: 'utf8' });
  const [stream] = JSON.parse(run('ffprobe', '-show_streams', '-of', 'json')).streams;
  return {
    tags: [stream.color_space, stream.color_primaries, stream.color_transfer, stream.color_range].join(),
    picture: run('ffmpeg', '-f', 'framemd5', '-'),
  };
}

test.for([
  ['a tab with no GPU', CHROMIUM.tab, 'bt601', { fullRange: false, primaries: 1, transfer: 1, matrix: 6 }],
  ['a tab with a GPU', CHROMIUM.tab, 'bt709', { fullRange: false, primaries: 1, transfer: 1, matrix: 1 }],
  ['a screen', CHROMIUM.screen, undefined, { fullRange: false, primaries: 1, transfer: 1, matrix: 6 }],
  ['a scaled screen', CHROMIUM.scaledScreen, undefined, { fullRange: false, primaries: 1, transfer: 1, matrix: 6 }],
  ['a canvas', CHROMIUM.canvas, undefined, { fullRange: true, primaries: 1, transfer: 13, matrix: 1 }],
] as const)('%s is labelled with its true colours', ([, sps, matrix, colours]) => {
  const frame = { key: true, data: Buffer.of(), config: buildConfig([Buffer.from(sps, 'hex')], [Buffer.of(0x68, 1)]) };
  expect(coloursIn(parameterSets(new BrowserColours(matrix).label(frame).config)[0]!)).toEqual(colours);
});

test.for([
  ['Baseline', ['-profile:v', 'baseline']],
  ['High, cropped, with odd pixels and overscan', ['-vf', 'scale=50:38,setsar=7/5', '-x264-params', 'overscan=show']],
  ['fields', ['-flags', '+ildct']],
  ['4:4:4', ['-pix_fmt', 'yuv444p']],
] as const)('ffmpeg reads the new label of %s, and the same picture', ([, options]) => {
  const frame = encode(...options);
  expect(decode(new BrowserColours().label(frame))).toEqual({ ...decode(frame), tags: 'smpte170m,bt709,bt709,tv' });
});

test('an SPS with no VUI is given one', () => {
  const frame = withSps(encode('-profile:v', 'baseline', '-x264-params', 'keyint=1'), NO_VUI);
  expect(decode(new BrowserColours().label(frame))).toEqual({ ...decode(frame), tags: 'smpte170m,bt709,bt709,tv' });
});

test('scaling lists in an SPS are stepped over', () => {
  // High 4:2:0, and then eight lists: sixteen deltas of 0, one that ends at its first delta of -8, and six that are absent.
  const start = `01100111 01100100 00000000 00001010 1 010 1 1 0 1 1${'1'.repeat(16)} 1 000010001 000000`;
  const rest = '1 011 010 0 00100 00100 1 1 0 1 0 0 1 101 1 1 00001001 00010000 00001001 000000 1';
  const bytes = `${start}${rest}`.replaceAll(' ', '').match(/.{1,8}/g)!;
  const sps = Buffer.from(bytes.map((digits) => Number.parseInt(digits.padEnd(8, '0'), 2)));
  expect(coloursIn(sps)).toEqual({ fullRange: true, primaries: 9, transfer: 16, matrix: 9 });
});

test('any bytes are left alone or labelled, and never given a start code', () => {
  const colours = { fullRange: false, primaries: 0, transfer: 0, matrix: 1 };
  const bytes = fc.array(fc.oneof(fc.constantFrom(0, 3, 100, 255), fc.nat(255)), { maxLength: 60, size: 'max' });
  fc.assert(
    fc.property(bytes, (rest) => {
      const sps = Buffer.of(0x67, ...rest);
      const labelled = withColours(sps, () => colours);
      if (labelled === sps) return;
      expect(coloursIn(labelled)).toEqual(colours);
      expect(labelled.includes(Buffer.of(0, 0, 1))).toBe(false);
    }),
    { numRuns: 1000 },
  );
});
