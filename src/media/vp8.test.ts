import fc from 'fast-check';
import { expect, test } from 'vitest';
import { vp8Format, vp8Size } from './vp8.ts';

/** A frame tag, the start code, and 640 by 360 with a scale in the top bits. */
const KEYFRAME = Buffer.from('1002009d012a80426801aabbcc', 'hex');

const build = (payloads: Buffer[]) =>
  vp8Format().build(payloads.map((payload, at) => ({ payload, sequenceNumber: at, timestamp: 0, marker: false })));

test.for([
  ['no extension', '10', '00'],
  ['a 7-bit picture id', '908005', '808005'],
  ['a 15-bit picture id', '90808105', '80808105'],
  ['every field', '90f081050740', '80f081050740'],
])('a keyframe is put together from packets with %s', ([, first, later]) => {
  const payloads = [
    Buffer.concat([Buffer.from(first!, 'hex'), KEYFRAME.subarray(0, 11)]),
    Buffer.concat([Buffer.from(later!, 'hex'), KEYFRAME.subarray(11)]),
  ];
  expect(build(payloads)).toMatchObject({ key: true, data: KEYFRAME });
  expect(build(payloads.slice(1))).toBeUndefined();
});

test('a keyframe’s size leaves out its scale', () => {
  expect(vp8Size(KEYFRAME)).toEqual({ width: 640, height: 360 });
});

test('any packets give nothing, or a frame of fewer bytes whose size can be read if it is a keyframe', () => {
  const payload = fc.tuple(fc.constantFrom(0x10, 0x90, 0x80, 0), fc.uint8Array({ maxLength: 16 }));
  fc.assert(
    fc.property(fc.array(payload, { maxLength: 3 }), (packets) => {
      const payloads = packets.map(([first, rest]) => Buffer.of(first, ...rest));
      const frame = build(payloads);
      expect(frame?.data.length ?? -1).toBeLessThan(Buffer.concat(payloads).length);
      if (frame?.key) expect(vp8Size(frame.data).width).toBeLessThan(1 << 14);
    }),
  );
});
