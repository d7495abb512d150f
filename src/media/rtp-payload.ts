/*
 * H.264 in RTP, RFC 6184's non-interleaved mode.
 *
 *  single NAL   the NAL unit
 *  STAP-A (24)  header | size (2) | NAL unit | size (2) | NAL unit ...
 *  FU-A (28)    indicator | start, end, type | a piece of the NAL unit
 */
import { MAX_NALS, NalType } from './h264.ts';

const STAP_A = 24;
const FU_A = 28;
const Fu = { start: 0x80, end: 0x40 } as const;
const TYPE_BITS = 0x1f;
const NRI_BITS = 0x60;

/** Payloads of at most `limit` bytes. Small NAL units share one, and large ones are cut up. */
export function packetize(nals: Buffer[], limit: number): Buffer[] {
  const payloads: Buffer[] = [];
  let group: Buffer[] = [];
  let groupBytes = 1;
  const closeGroup = (): void => {
    const importance = Math.max(0, ...group.map((nal) => nal.readUInt8() & NRI_BITS));
    const sized = group.flatMap((nal) => [Buffer.of(nal.length >> 8, nal.length), nal]);
    payloads.push(...(group.length > 1 ? [Buffer.concat([Buffer.of(importance | STAP_A), ...sized])] : group));
    group = [];
    groupBytes = 1;
  };
  for (const nal of nals) {
    if (groupBytes + 2 + nal.length > limit) closeGroup();
    if (nal.length <= limit) {
      group.push(nal);
      groupBytes += 2 + nal.length;
      continue;
    }
    const header = nal.readUInt8();
    for (let at = 1; at < nal.length; at += limit - 2) {
      const marks = (at === 1 ? Fu.start : 0) | (at + limit - 2 >= nal.length ? Fu.end : 0);
      payloads.push(
        Buffer.concat([
          Buffer.of((header & ~TYPE_BITS) | FU_A, marks | (header & TYPE_BITS)),
          nal.subarray(at, at + limit - 2),
        ]),
      );
    }
  }
  closeGroup();
  return payloads;
}

/** The NAL units that came whole, from payloads in order. A decoder conceals a missing slice, but fails on one with a hole. */
export function depacketize(packets: { number: number; payload: Buffer }[]): Buffer[] {
  const nals: Buffer[] = [];
  let pieces: Buffer[] = [];
  let previous = Number.NaN;
  for (const { number, payload } of packets) {
    const [first = 0, second = 0] = payload;
    const type = first & TYPE_BITS;
    if (type !== FU_A || number !== previous + 1) pieces = [];
    previous = number;
    if (nals.length > MAX_NALS) throw new Error(`a frame has more than ${MAX_NALS} NAL units`);
    if (type === FU_A) {
      if (second & Fu.start) pieces = [Buffer.of((first & ~TYPE_BITS) | (second & TYPE_BITS))];
      if (pieces.length > 0) pieces.push(payload.subarray(2));
      if (pieces.length > 0 && second & Fu.end) nals.push(Buffer.concat(pieces.splice(0)));
    } else if (type === STAP_A) {
      for (let at = 3; at < payload.length; ) {
        const end = at + payload.readUInt16BE(at - 2);
        if (end > at && end <= payload.length) nals.push(payload.subarray(at, end));
        at = end + 2;
      }
    } else if (type > 0 && type < STAP_A) {
      nals.push(payload);
    }
  }
  return nals;
}

/** A WebRTC publisher starts each keyframe so. */
export function startsWithSps([first = 0, , , aggregated = 0]: Buffer): boolean {
  return (((first & TYPE_BITS) === STAP_A ? aggregated : first) & TYPE_BITS) === NalType.sps;
}
