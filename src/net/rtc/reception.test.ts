import fc from 'fast-check';
import { expect, test } from 'vitest';
import { GenericNack, ReceiverEstimatedMaxBitrate, RtcpPacketConverter, type RtcpRrPacket } from 'werift';
import { packetize } from '../../media/rtp-payload.ts';
import { type AgreedMedia, readAnswer, withPreferences } from './agreed-media.ts';
import { BitrateCap, UNCAPPED } from './bitrate-cap.ts';
import { type ReceivedPacket, Reception } from './reception.ts';
import { pieces, remb } from './rtcp.ts';

const SSRC = 77;
const MEDIA: AgreedMedia = {
  codec: 'H264',
  videoType: 102,
  retransmissionType: 103,
  audioType: 111,
  transportNumberId: 4,
  sendTimeId: 2,
  nack: true,
  remb: true,
};

/** A publisher of ten packets a frame, whose numbers soon wrap, and what it hears back as werift reads it. */
function session() {
  const shown: { frame: number; missed: number }[] = [];
  const heard = {
    nacks: [] as number[],
    keyframeRequests: [] as number[],
    reports: [] as object[],
    references: [] as Buffer[],
  };
  const reception = new Reception(MEDIA, {
    onFrame: ({ timestamp, missed }) => shown.push({ frame: timestamp, missed }),
    onAudio() {},
  });
  let number = 65_520;
  let frames = 0;
  let now = 1000;
  return {
    reception,
    shown,
    heard,
    now: () => now,
    frame(key = false): ReceivedPacket[] {
      const slice = Buffer.alloc(key ? 880 : 980, key ? 0x65 : 0x41);
      const timestamp = frames++;
      return packetize([...(key ? [Buffer.of(0x67, 66, 0, 31), Buffer.of(0x68, 1)] : []), slice], 100).map(
        (payload, at, all) => ({
          ssrc: SSRC,
          payloadType: MEDIA.videoType,
          sequenceNumber: number++ % 65_536,
          timestamp,
          marker: at === all.length - 1,
          extensions: [],
          payload,
        }),
      );
    },
    send(packets: ReceivedPacket[]): void {
      for (const packet of packets) reception.handleRtp(packet, now);
    },
    wait(time: number): void {
      for (const until = now + time; now < until; now += 10) {
        for (const datagram of reception.poll(now)) {
          heard.references.push(...[...pieces(datagram)].filter((packet) => packet[1] === 207));
          for (const packet of RtcpPacketConverter.deSerialize(datagram) as Partial<
            RtcpRrPacket & { feedback: { count: number } }
          >[]) {
            if (packet.feedback instanceof GenericNack)
              heard.nacks.push(...packet.feedback.lost.map((lost: number) => lost % 65_536));
            if (Number(packet.type) === 206 && packet.feedback?.count === 1) heard.keyframeRequests.push(now);
            heard.reports.push(...(packet.reports ?? []));
          }
        }
      }
    },
  };
}

function again(packet: ReceivedPacket): ReceivedPacket {
  const payload = Buffer.concat([Buffer.of(packet.sequenceNumber >> 8, packet.sequenceNumber), packet.payload]);
  return { ...packet, ssrc: SSRC + 1, payloadType: 103, sequenceNumber: 5, payload };
}

test('each missing packet is asked for once, and its retransmission mends the frame', () => {
  fc.assert(
    fc.property(fc.subarray([...Array(19).keys()]), (dropped) => {
      const { frame, send, wait, heard, shown, reception } = session();
      send(frame(true));
      const packets = [...frame(), ...frame()];
      const missing = dropped.map((at) => packets[at]!);
      send(packets.filter((packet) => !missing.includes(packet)));
      wait(30);
      send(missing.map(again));
      wait(1000);
      expect(heard.nacks).toEqual(missing.map(({ sequenceNumber }) => sequenceNumber));
      expect(shown).toEqual([0, 1, 2].map((frame) => ({ frame, missed: 0 })));
      expect(reception.repaired).toBe(missing.length);
      expect(heard.keyframeRequests).toEqual([]);
      expect(heard.reports.at(-1)).toMatchObject({ ssrc: SSRC, packetsLost: missing.length, highestSequence: 65_549 });
    }),
  );
});

test('a packet that never comes is asked for four times, and then a keyframe until one comes, with no more frames to prompt it', () => {
  const { frame, send, wait, heard, shown, reception } = session();
  send([...frame(true), ...frame().slice(1), ...frame()]);
  wait(1000);
  expect(heard.nacks).toHaveLength(4);
  expect(heard.keyframeRequests).toEqual([1340, 1680]);
  expect(reception.settled).toBe(false);
  send(frame(true));
  wait(1000);
  expect(shown.at(-1)).toEqual({ frame: 3, missed: 2 });
  expect(heard.keyframeRequests).toHaveLength(2);
  expect(reception.settled).toBe(true);
});

test('after a long burst of loss nothing is asked for again, and a keyframe that follows it is shown at once', () => {
  const { frame, send, wait, heard, shown } = session();
  send([...frame(true), ...frame().slice(0, 3)]);
  for (let lost = 0; lost < 20; lost++) frame();
  send(frame(true));
  expect(shown.map(({ frame }) => frame)).toEqual([0, 22]);
  wait(1000);
  expect(heard.nacks).toEqual([]);
});

test('a keyframe that is slow to arrive is not asked for again', () => {
  const { frame, send, wait, heard, shown } = session();
  for (const packet of frame(true)) {
    send([packet]);
    wait(150);
  }
  expect(heard.keyframeRequests).toEqual([]);
  expect(shown).toHaveLength(1);
});

test('the echo of a reference time gives the round trip, less the time that it was held', () => {
  const { frame, send, wait, heard, reception, now } = session();
  send(frame(true));
  wait(300);
  const echo = Buffer.from('80cf00050000004d05000003000000010000000000004000', 'hex');
  heard.references[0]!.copy(echo, 16, 14, 18);
  reception.handleRtcp(echo, now());
  expect(reception.rtt).toBeCloseTo(50, 1);
});

test('no RTCP makes it throw', () => {
  const packet = fc.tuple(fc.constantFrom(200, 207), fc.nat(9), fc.uint8Array({ maxLength: 40 }));
  fc.assert(
    fc.property(fc.array(packet), (packets) => {
      const { reception } = session();
      reception.handleRtcp(
        Buffer.concat(packets.flatMap(([type, words, body]) => [Buffer.of(0x80, type, 0, words), body])),
        0,
      );
      expect(reception.rtt ?? 0).toBeGreaterThanOrEqual(0);
    }),
  );
});

test.each([100_000, 1_234_567, UNCAPPED])('a REMB of %d is read as that', (bitrate) => {
  const read = ReceiverEstimatedMaxBitrate.deSerialize(remb(SSRC, bitrate).subarray(4));
  expect(Number(read.bitrate) / bitrate).toBeCloseTo(1, 4);
  expect(read.ssrcFeedbacks).toEqual([SSRC]);
});

/** A publisher of up to 8 Mbit/s that obeys the cap 100 ms late, on a link with no end to its queue. Gives each 10 ms. */
function capped(linkMbps: (now: number) => number, duration: number) {
  const cap = new BitrateCap();
  const queue: number[] = [];
  const history: { delay: number; mbps: number }[] = [];
  let toSend = 0;
  let toCarry = 0;
  for (let now = 0; now < duration; now += 10) {
    for (toSend += 1250 * (history.at(-10)?.mbps ?? 8); toSend >= 1000; toSend -= 1000) queue.push(now);
    for (toCarry += 1250 * linkMbps(now); toCarry >= 1000 && queue.length > 0; toCarry -= 1000)
      cap.add(1000, queue.shift()! - 5e6, now);
    if (queue.length === 0) toCarry = 0;
    if (now % 50 === 0) cap.update(now);
    history.push({ delay: now - (queue[0] ?? now), mbps: Math.min(8, cap.bitrate / 1e6) });
  }
  return (from: number, to: number) => history.slice(from / 10, to / 10);
}

test('when the link falls, the cap empties its queue within 3 s, keeps it in use, and lifts afterwards', () => {
  const between = capped((now) => (now >= 5000 && now < 50_000 ? 1.5 : 20), 65_000);
  const slow = between(8000, 50_000);
  expect(Math.max(...slow.map(({ delay }) => delay))).toBeLessThan(200);
  expect(slow.reduce((sum, { mbps }) => sum + mbps, 0) / slow.length).toBeGreaterThan(1.2);
  expect(between(62_000, 65_000).filter(({ mbps }) => mbps < 8)).toEqual([]);
});

test('a pause of a fast link does not lower the rate', () => {
  const between = capped((now) => (now % 2000 >= 1750 ? 0 : 100), 10_000);
  expect(Math.min(...between(0, 10_000).map(({ mbps }) => mbps))).toBe(8);
});

test('an answer asks for stereo, and promises only the feedback that is given', () => {
  const answer = [
    ...['a=extmap:2 http://www.webrtc.org/experiments/rtp-hdrext/abs-send-time', 'a=rtpmap:102 H264/90000'],
    'a=extmap:4 http://www.ietf.org/id/draft-holmer-rmcat-transport-wide-cc-extensions-01',
    ...['goog-remb', 'ack ccfb', 'nack', 'nack pli'].map((name) => `a=rtcp-fb:102 ${name}`),
    ...['a=rtpmap:103 rtx/90000', 'a=rtpmap:111 opus/48000/2', 'a=fmtp:111 minptime=10;sprop-stereo=1', ''],
  ].join('\r\n');
  expect(readAnswer(answer)).toEqual(MEDIA);
  expect(withPreferences(answer, MEDIA)).toBe(
    answer.replace('a=rtcp-fb:102 ack ccfb\r\n', '').replace('sprop-stereo=1', '$&;stereo=1'),
  );
});
