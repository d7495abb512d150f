import { expect, test } from 'vitest';
import { RtpHeader } from 'werift';
import './webrtc.ts';

test('werift reads an RTP extension that fits its packet, and refuses one that does not', () => {
  const packet = (words: number) =>
    Buffer.of(0x90, 96, ...Array(10).fill(0), 0xbe, 0xde, words >> 8, words, 0x10, 7, 0, 0);
  expect(RtpHeader.deSerialize(packet(1)).extensions).toEqual([{ id: 1, payload: Buffer.of(7) }]);
  for (const words of [2, 0xffff]) expect(() => RtpHeader.deSerialize(packet(words))).toThrow('longer than its packet');
});
