import { expect, test } from 'vitest';
import { FrameAssembler } from './frame-assembler.ts';
import { parameterSets } from './h264.ts';

const SPS = Buffer.of(0x67, 66, 0, 31, 0x80);
const FIRST_PPS = Buffer.of(0x68, 0x80, 1);
const SECOND_PPS = Buffer.of(0x68, 0x40, 2);
const IDR = Buffer.of(0x65, 0x88);

test('a stream with two PPSs keeps both, and the latest of each', () => {
  const assembler = new FrameAssembler();
  const newer = Buffer.of(0x68, 0x40, 3);
  expect(parameterSets(assembler.build([SPS, FIRST_PPS, SECOND_PPS, IDR])!.config)).toEqual([
    SPS,
    FIRST_PPS,
    SECOND_PPS,
  ]);
  expect(parameterSets(assembler.build([newer, IDR])!.config)).toEqual([SPS, FIRST_PPS, newer]);
});

test('a new SPS ends the old one’s PPSs', () => {
  const assembler = new FrameAssembler();
  const larger = Buffer.of(0x67, 66, 0, 40, 0x80);
  assembler.build([SPS, FIRST_PPS, SECOND_PPS, IDR]);
  expect(parameterSets(assembler.build([larger, FIRST_PPS, IDR])!.config)).toEqual([larger, FIRST_PPS]);
});
