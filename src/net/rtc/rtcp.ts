// The RTCP that a receiver of WebRTC writes and reads. werift reads no extended reports, and miswrites transport-cc.
import type { Millis } from '../../base/units.ts';

export const RtcpType = {
  senderReport: 200,
  receiverReport: 201,
  description: 202,
  transport: 205,
  payload: 206,
  extended: 207,
} as const;
const Format = { nack: 1, pli: 1, remb: 15 } as const;
const Block = { referenceTime: 4, delaySinceReference: 5 } as const;
/** RTCP's short times count this many to the millisecond. */
const TICKS = 65.536;
/** A receiver sends no media, so any number will do. */
const OWN_SSRC = 1;
const CNAME = 'tackcast';

export interface ReportBlock {
  ssrc: number;
  /** Since the last report, from 0 to 1. */
  lostShare: number;
  lost: number;
  highest: number;
  /** In RTP ticks. */
  jitter: number;
  /** The last sender report: its `id`, and how long ago it came. */
  lastReport: { id: number; age: Millis } | undefined;
}

export interface SenderReport {
  ssrc: number;
  /** The middle of its NTP time, by which it is answered. */
  id: number;
  /** The publisher's wall clock, and the track's RTP clock, when it was sent. */
  wallTime: Millis;
  timestamp: number;
}

export interface PublisherReports {
  senderReports: SenderReport[];
  /** The answer to a `referenceTime`: when that left, and for how long the publisher held it. */
  echo: { sentAt: Millis; heldFor: Millis } | undefined;
}

function words(...values: number[]): Buffer {
  const bytes = Buffer.alloc(4 * values.length);
  for (const [at, value] of values.entries()) bytes.writeUInt32BE(value >>> 0, 4 * at);
  return bytes;
}

/** `body` follows this end's SSRC, and is filled up with zeros to a whole word. */
export function rtcpPacket(type: number, count: number, ...body: Buffer[]): Buffer {
  const length = 1 + Math.ceil(body.reduce((bytes, part) => bytes + part.length, 0) / 4);
  return Buffer.concat([Buffer.of(0x80 | count, type, length >> 8, length), words(OWN_SSRC), ...body], 4 + 4 * length);
}

/** RFC 3550 6.4.2. Every datagram starts with one, if only an empty one. */
export function receiverReport(blocks: ReportBlock[]): Buffer {
  const written = blocks.map(({ ssrc, lostShare, lost, highest, jitter, lastReport }) => {
    const losses = (Math.min(255, 256 * lostShare) << 24) | Math.min(lost, 2 ** 23 - 1);
    return words(ssrc, losses, highest, jitter, lastReport?.id ?? 0, TICKS * (lastReport?.age ?? 0));
  });
  return rtcpPacket(RtcpType.receiverReport, blocks.length, ...written);
}

/** RFC 3550 6.5.1. */
export function sourceDescription(): Buffer {
  return rtcpPacket(RtcpType.description, 1, Buffer.of(1, CNAME.length), Buffer.from(`${CNAME}\0`));
}

/** RFC 3611 4.4: the publisher echoes it, which gives a round trip to an end that sends no media. */
export function referenceTime(now: Millis): Buffer {
  const ticks = Math.floor(TICKS * now);
  return rtcpPacket(RtcpType.extended, 0, words((Block.referenceTime << 24) | 2, ticks / 2 ** 16, ticks << 16));
}

/** RFC 4585 6.2.1. `numbers` rise, and do not wrap. */
export function nack(ssrc: number, numbers: number[]): Buffer {
  const items: { first: number; following: number }[] = [];
  for (const number of numbers) {
    const item = items.at(-1);
    if (item && number - item.first <= 16) item.following |= 1 << (number - item.first - 1);
    else items.push({ first: number, following: 0 });
  }
  return rtcpPacket(
    RtcpType.transport,
    Format.nack,
    words(ssrc, ...items.map((item) => (item.first << 16) | item.following)),
  );
}

/** RFC 4585 6.3.1: asks for a keyframe. */
export function pictureLoss(ssrc: number): Buffer {
  return rtcpPacket(RtcpType.payload, Format.pli, words(ssrc));
}

/** draft-alvestrand-rmcat-remb: the most that the publisher may send, in bits a second. */
export function remb(ssrc: number, bitrate: number): Buffer {
  const exponent = Math.max(0, 32 - Math.clz32(bitrate) - 18);
  const rate = (1 << 24) | (exponent << 18) | (bitrate >>> exponent);
  return rtcpPacket(RtcpType.payload, Format.remb, words(0), Buffer.from('REMB'), words(rate, ssrc));
}

/** What is of use in a compound packet. Anything that is cut short is passed over. */
export function readReports(compound: Buffer, now: Millis): PublisherReports {
  const reports: PublisherReports = { senderReports: [], echo: undefined };
  for (const packet of pieces(compound)) {
    if (packet[1] === RtcpType.senderReport && packet.length >= 28) {
      reports.senderReports.push({
        ssrc: packet.readUInt32BE(4),
        id: packet.readUInt32BE(10),
        wallTime: 1000 * (packet.readUInt32BE(8) + packet.readUInt32BE(12) / 2 ** 32),
        timestamp: packet.readUInt32BE(16),
      });
    }
    if (packet[1] !== RtcpType.extended) continue;
    for (const block of pieces(packet.subarray(8))) {
      if (block[0] !== Block.delaySinceReference || block.length < 16 || block.readUInt32BE(4) !== OWN_SSRC) continue;
      const age = ((Math.floor(TICKS * now) - block.readUInt32BE(8)) | 0) / TICKS;
      const heldFor = block.readUInt32BE(12) / TICKS;
      // On a quick link, the publisher's rounding can make the round trip a little less than nothing.
      if (age >= 0 && heldFor <= age + 2) reports.echo = { sentAt: now - age, heldFor: Math.min(age, heldFor) };
    }
  }
  return reports;
}

/** Packets, and the blocks of an extended report, both give their length in words after their first. */
export function* pieces(bytes: Buffer): Generator<Buffer> {
  for (let at = 0; at + 4 <= bytes.length; ) {
    const end = at + 4 + 4 * bytes.readUInt16BE(at + 2);
    if (end > bytes.length) return;
    yield bytes.subarray(at, end);
    at = end;
  }
}
