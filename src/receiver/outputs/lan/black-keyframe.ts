import type { EncodedFrame } from '../../../media/frame.ts';

/**
 * A black picture of 320×180 in Constrained Baseline, which every WebRTC decoder of H.264 takes. It is x264's, from
 * `ffmpeg -f lavfi -i color=black:size=320x180 -frames:v 1 -profile:v baseline -tune zerolatency -threads 1 -qp 20`,
 * without the SEI. Its macroblocks are alike, so most of its bytes repeat. It is stored, since --lan needs no ffmpeg.
 */
export const BLACK_KEYFRAME: Pick<EncodedFrame, 'key' | 'config' | 'data'> = {
  key: true,
  config: Buffer.from('0142c00cffe100196742c00cd901419f9f011000000300100000030328f142a48001000568cb81b2c8', 'hex'),
  data: Buffer.from(`000000c26588843f262800097d${'c9'.repeat(19)}${'d75d75'.repeat(55)}e0`, 'hex'),
};
