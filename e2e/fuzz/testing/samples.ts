// Small, valid media for the encoders to make seeds of.

import type { EncodedFrame } from '../../../src/media/frame.ts';
import { buildConfig, joinNals } from '../../../src/media/h264.ts';
import type { Dice } from './dice.ts';

export const SPS: Buffer = Buffer.from('6742c00ad90426c044000003000400000300c83c489920', 'hex');
export const PPS: Buffer = Buffer.from('68cb83cb20', 'hex');
export const CONFIG: Buffer = buildConfig([SPS], [PPS]);

/** One picture's slices. They hold no zeros, and so no start code. */
export function slices(dice: Dice, key: boolean, largest: number): Buffer[] {
  return dice.some(3, (index) =>
    Buffer.concat([
      Buffer.of(key ? 0x65 : 0x41, index === 0 ? 0x88 : 0x40),
      Buffer.alloc(dice.size(largest), 1 + dice.below(255)),
    ]),
  );
}

export function frames(dice: Dice, largest: number, from = 1000): EncodedFrame[] {
  return dice.some(6, (index) => {
    const [key, dts] = [index % 4 === 0, from + 40 * index];
    return { index, key, dts, pts: dts, config: CONFIG, data: joinNals(slices(dice, key, largest), CONFIG) };
  });
}
