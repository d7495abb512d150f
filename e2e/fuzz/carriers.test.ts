import { deepStrictEqual, equal, ok } from 'node:assert/strict';
import { expect, test } from 'vitest';
import { type RtpPacket, RtpPacketizer, RtpReorderBuffer } from '../../src/carriers/rtp/reorder.ts';
import { SRTP_KEY_BYTES, Srtp } from '../../src/carriers/rtp/srtp.ts';
import { RecordReader, RecordWriter } from '../../src/carriers/tcp/records.ts';
import { MAX_FRAME_BYTES } from '../../src/media/frame.ts';
import { parameterSets } from '../../src/media/h264.ts';
import { depacketize, packetize } from '../../src/media/rtp-payload.ts';
import { answerOffer } from '../../src/net/webrtc.ts';
import { fuzz, withoutHanging } from './testing/fuzz.ts';
import { mutateBytes, mutateFields, mutateList, mutateText } from './testing/mutate.ts';
import { assertAtMost, assertPlain, inAnyPieces, REFUSED } from './testing/oracle.ts';
import { frames, PPS, SPS, slices } from './testing/samples.ts';

const [TOKEN, KEY] = [Buffer.alloc(16, 1), Buffer.alloc(32, 2)];
const numbered = (payloads: Buffer[]) => payloads.map((payload, number) => ({ number, payload }));

fuzz('TCP records', 100, (dice) => {
  const [writer, sent] = [new RecordWriter(KEY), dice.some(4, () => dice.bytes(dice.size(200)))];
  const whole = Buffer.concat([TOKEN, ...sent.map((plain) => writer.seal(plain))]);
  const read = (pieces: Buffer[], reader = new RecordReader(TOKEN, KEY)) => pieces.flatMap((each) => reader.push(each));
  deepStrictEqual(read([whole]), sent);
  const records = inAnyPieces(dice, mutateBytes(dice, whole), read, /wrong token$|^the TCP stream was altered$/);
  if (records !== REFUSED) deepStrictEqual(records, sent.slice(0, records.length));
});

fuzz('SRTP packets', 60, (dice) => {
  const [sealer, opener] = [0, 1].map(() => new Srtp(KEY.subarray(0, SRTP_KEY_BYTES), 7)) as [Srtp, Srtp];
  // Each time, the 90 kHz clock passes a multiple of 2^32.
  const from = Math.floor((dice.below(100) * 2 ** 32) / 90) + Math.floor(2 ** 32 / 90) - 50;
  const packetizer = new RtpPacketizer();
  for (const packet of frames(dice, 2000, from).flatMap((frame) => packetizer.packetsOf(frame))) {
    const sealed = sealer.seal(packet);
    const altered = mutateBytes(dice, sealed);
    if (!altered.equals(sealed)) equal(opener.open(altered, from), undefined);
    deepStrictEqual(opener.open(sealed, from), packet);
    equal(opener.open(sealed, from), undefined);
  }
});

test('an SRTP packet with a forged extension length is dropped unread', () => {
  const srtp = new Srtp(KEY.subarray(0, SRTP_KEY_BYTES), 7);
  const frame = { sequence: 0, index: 0, dts: 0, pts: 0, key: true };
  const sealed = srtp.seal({ number: 1, first: true, last: true, frame, payload: Buffer.alloc(9) });
  // Zeros are padding, so no byte of the ciphertext ends the search early.
  sealed.fill(0, 32).writeUInt16BE(0xffff, 14);
  withoutHanging(() => equal(srtp.open(sealed, 0), undefined));
});

fuzz('RTP payloads', 300, (dice) => {
  const nals = [SPS, PPS, ...slices(dice, true, 300)];
  const payloads = packetize(nals, 20 + dice.below(100));
  deepStrictEqual(depacketize(numbered(payloads)), nals);
  const altered = mutateList(dice, mutateFields(dice, numbered(payloads)));
  const read = depacketize(altered);
  ok(read.every((nal) => nal.length > 0));
  assertAtMost(read, Buffer.concat(altered.map(({ payload }) => payload)).length);
});

function reorder(packets: RtpPacket[]) {
  const buffer = new RtpReorderBuffer((_, arrivedAt) => arrivedAt + 3);
  const takeAll = (now: number) => {
    const taken = [];
    for (let frame = buffer.take(now); frame; frame = buffer.take(now)) taken.push(frame);
    ok(now === Infinity || buffer.wakeAt > now, 'it asks to be woken now, but has nothing to give');
    return taken;
  };
  const early = packets.flatMap((packet, now) => {
    buffer.add(packet, now);
    return takeAll(now);
  });
  return [...early, ...takeAll(Infinity)];
}

fuzz('RTP reordering', 160, (dice) => {
  const [packetizer, sent] = [new RtpPacketizer(), frames(dice, 4000)];
  const packets = sent.flatMap((frame) => packetizer.packetsOf(frame));
  deepStrictEqual(
    reorder(packets).map(({ data }) => data),
    sent.map(({ data }) => data),
  );
  const read = reorder(mutateList(dice, mutateFields(dice, packets)));
  assertPlain(read);
  ok(read.every(({ sequence }, at) => at === 0 || sequence > read[at - 1]!.sequence));
});

function oneFrame(nals: Buffer[]) {
  const frame = { sequence: 0, index: 0, dts: 0, pts: 0, key: true };
  return reorder(
    packetize(nals, 1400).map((payload, at, all) => {
      return { number: at + 1, first: at === 0, last: at === all.length - 1, frame, payload };
    }),
  );
}
const slice = (bytes: number) => Buffer.alloc(bytes, 0x65);

test('an RTP frame keeps no more parameter sets than a configuration can hold', () => {
  withoutHanging(() => {
    const [repeated] = oneFrame([...Array(2000).fill(SPS), ...Array(2000).fill(PPS), slice(9)]);
    expect(parameterSets(repeated!.config)).toEqual([SPS, PPS]);
    // Ids from 255 up, in Exp-Golomb.
    const numbered = (header: Buffer) =>
      Array.from({ length: 256 }, (_, id) => Buffer.concat([header, Buffer.of(0, 0x80 | (id >> 1), (id << 7) | 0x40)]));
    const [many] = oneFrame([...numbered(SPS.subarray(0, 4)), ...numbered(PPS.subarray(0, 1)), slice(9)]);
    const sets = parameterSets(many!.config);
    expect(sets.filter(([header]) => header === SPS[0]).length).toBeLessThanOrEqual(31);
    expect(sets.filter(([header]) => header === PPS[0]).length).toBeLessThanOrEqual(255);
  });
  expect(oneFrame([Buffer.alloc(70_000, 0x67), PPS, slice(9)])).toHaveLength(0);
});

test('an RTP frame is held to the size that the other carriers allow', () => {
  expect(oneFrame([SPS, PPS, slice(MAX_FRAME_BYTES)]).length).toBe(0);
});

fuzz('WebRTC offers', 40, async (dice) => {
  const offer = [
    ...['v=0', 'm=audio 9 UDP/TLS/RTP/SAVPF 111', 'a=rtpmap:111 opus/48000/2', 'm=video 9 UDP/TLS/RTP/SAVPF 96 97'],
    ...['a=rtpmap:96 H264/90000', 'a=fmtp:96 packetization-mode=0', 'a=rtpmap:97 H264/90000'],
    ...['a=fmtp:97 packetization-mode=1', 'a=candidate:1 1 udp 1 192.0.2.1 9 typ host', ''],
  ].join('\r\n');
  // The rest of the offer is werift's to read.
  const connection = {
    setRemoteDescription: ({ sdp }: { sdp: string }) => ok(!/^a=candidate/m.test(sdp), 'a candidate was passed on'),
    ...{ createAnswer() {}, setLocalDescription() {}, iceTransports: [], localDescription: { sdp: 'a=candidate' } },
  };
  await answerOffer(connection as never, mutateText(dice, offer), () => {}).catch((error) => {
    if (!/offers no H\.264/.test(error.message)) throw error;
  });
});
