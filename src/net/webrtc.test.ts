import { expect, test, vi } from 'vitest';
import { RtpHeader } from 'werift';
import { answerOffer, createConnection } from './webrtc.ts';

test('werift reads an RTP extension that fits its packet, and refuses one that does not', async () => {
  await createConnection('127.0.0.1').close();
  const packet = (words: number) =>
    Buffer.of(0x90, 96, ...Array(10).fill(0), 0xbe, 0xde, words >> 8, words, 0x10, 7, 0, 0);
  expect(RtpHeader.deSerialize(packet(1)).extensions).toEqual([{ id: 1, payload: Buffer.of(7) }]);
  for (const words of [2, 0xffff]) expect(() => RtpHeader.deSerialize(packet(words))).toThrow('longer than its packet');
});

test.each([
  ['recvonly', ['42001f', '4d001f', '64001f'], '64001f'],
  ['recvonly', ['42001f', '4D001F'], '4D001F'],
  ['recvonly', ['42e01f'], '42e01f'],
  ['sendonly', ['42001f', '4d001f'], '42001f'],
])('a %s browser that offers %j is answered with %s', async (direction, profiles, chosen) => {
  const formats = profiles.flatMap((profile, at) => [
    `a=rtpmap:${100 + at} H264/90000`,
    `a=fmtp:${100 + at} packetization-mode=1;profile-level-id=${profile}`,
  ]);
  const offer = ['m=video 9 UDP/TLS/RTP/SAVPF 100 101 102', `a=${direction}`, ...formats, ''].join('\r\n');
  const connection = {
    setRemoteDescription: vi.fn(),
    setLocalDescription() {},
    createAnswer() {},
    iceTransports: [],
    localDescription: { sdp: 'a=candidate' },
  };
  await answerOffer(connection as never, offer, () => {});
  const { sdp } = connection.setRemoteDescription.mock.calls[0]![0];
  expect(sdp.match(/(?<=profile-level-id=)\w+/g)).toEqual([chosen]);
});
