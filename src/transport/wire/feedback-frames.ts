/*
 *  TACK 0x10, loss IACK 0x11, window IACK 0x12:
 *      type | flags | largest | largest − settled | delivered | limit − delivered | lost packets
 *      | frequency sequence | last probe | last large | [timing] | [rate] | gaps | [highest] | lost ranges
 *  ACK             0x13, in place of those under the schemes that are not TACK: see ack-frame.ts
 *  CLOSE           0x18 | reason
 *  PATH_CHALLENGE  0x19 | token (8)
 *  PATH_RESPONSE   0x1a | token (8)
 */

import type { BytesPerMs, Millis, Range } from '../../base/units.ts';
import { violation } from '../errors.ts';
import { type Ack, readAck, writeAck } from './ack-frame.ts';
import type { Reader, Writer } from './codec.ts';

const TRIGGERS = ['timer', 'loss', 'window'] as const;
const RATE_KINDS = ['appLimited', 'train', 'saturated'] as const;
const Type = { tack: 0x10, ack: 0x13, close: 0x18, pathChallenge: 0x19, pathResponse: 0x1a } as const;
const Flag = { rateKind: 3, timing: 4, complete: 8 } as const;

export const PATH_TOKEN_BYTES = 8;
/** With these limits a TACK, a CLOSE and a path frame fit one 1200-byte packet, in a window under 256 MB. */
export const MAX_GAPS = 96;
export const MAX_LOST_RANGES = 16;
const MAX_REASON_BYTES = 100;

export interface RateSample {
  /**
   * `saturated`: the sender had data throughout. `train`: measured within bursts.
   * `appLimited`: the link can do at least this.
   */
  kind: (typeof RATE_KINDS)[number];
  rate: BytesPerMs;
}

/** A packet's send time, and how long it waited for this TACK. */
export interface Echo {
  stamp: number;
  delay: Millis;
}

/** The receiver's whole state. An IACK is the same frame, sent at once. */
export interface Tack {
  trigger: (typeof TRIGGERS)[number];
  /** The largest packet number received. */
  largest: number;
  /** Every packet up to this number has arrived or has been given up. */
  settled: number;
  /** Every byte before this offset has arrived. */
  delivered: number;
  /** Flow control: the sender may send offsets below this. */
  limit: number;
  /** Packets given up since the connection began. */
  lostPackets: number;
  frequencySequence: number;
  /** The number of the newest MTU probe received, and of the newest packet over the base size. */
  lastProbe: number;
  lastLarge: number;
  /** Of the packets since the last TACK: the last one, and the one with the least one-way delay. */
  timing: { newest: Echo; quickest: Echo } | undefined;
  rate: RateSample | undefined;
  /** Missing stream offsets, oldest first. */
  gaps: Range[];
  /** The end of the furthest data received; present only when `gaps` is complete. */
  highest: number | undefined;
  /** Packet numbers given up since the last TACK. */
  lost: Range[];
}

export type Acknowledgment = { type: 'tack'; tack: Tack } | { type: 'ack'; ack: Ack };

export type FeedbackFrame =
  Acknowledgment | { type: 'close'; reason: string } | { type: 'pathChallenge' | 'pathResponse'; token: Buffer };

export function writeFeedbackFrame(out: Writer, frame: FeedbackFrame): void {
  if (frame.type === 'tack') writeTack(out, frame.tack);
  else if (frame.type === 'ack') writeAck(out.u8(Type.ack), frame.ack);
  else if (frame.type === 'close') out.u8(Type.close).field(Buffer.from(frame.reason).subarray(0, MAX_REASON_BYTES));
  else out.u8(Type[frame.type]).bytes(frame.token);
}

export function readFeedbackFrame(reader: Reader): FeedbackFrame {
  const type = reader.u8();
  const trigger = TRIGGERS[type - Type.tack];
  if (trigger) return { type: 'tack', tack: readTack(reader, trigger) };
  if (type === Type.ack) return { type: 'ack', ack: readAck(reader) };
  if (type === Type.close) return { type: 'close', reason: reader.field().toString().replace(/\p{C}/gu, '') };
  if (type !== Type.pathChallenge && type !== Type.pathResponse) throw violation(`unknown frame type ${type}`);
  const token = Buffer.from(reader.bytes(PATH_TOKEN_BYTES));
  return { type: type === Type.pathChallenge ? 'pathChallenge' : 'pathResponse', token };
}

function writeTack(out: Writer, tack: Tack): void {
  const rateKind = tack.rate ? RATE_KINDS.indexOf(tack.rate.kind) + 1 : 0;
  out.u8(Type.tack + TRIGGERS.indexOf(tack.trigger));
  out.u8(rateKind | (tack.timing ? Flag.timing : 0) | (tack.highest === undefined ? 0 : Flag.complete));
  out.varint(tack.largest).varint(tack.largest - tack.settled);
  out.varint(tack.delivered).varint(tack.limit - tack.delivered);
  out.varint(tack.lostPackets).varint(tack.frequencySequence).varint(tack.lastProbe).varint(tack.lastLarge);
  if (tack.timing) {
    for (const echo of [tack.timing.newest, tack.timing.quickest]) out.u32(echo.stamp).duration(echo.delay);
  }
  if (tack.rate) out.varint(tack.rate.rate * 1000);
  writeRanges(out, tack.gaps, tack.delivered);
  if (tack.highest !== undefined) out.varint(tack.highest - tack.delivered);
  writeRanges(out, tack.lost, 0);
}

function readTack(reader: Reader, trigger: Tack['trigger']): Tack {
  const echo = (): Echo => ({ stamp: reader.u32(), delay: reader.duration() });
  const flags = reader.u8();
  const rateKind = RATE_KINDS[(flags & Flag.rateKind) - 1];
  const largest = reader.varint();
  const settled = largest - reader.varint();
  const delivered = reader.varint();
  return {
    trigger,
    largest,
    settled,
    delivered,
    limit: delivered + reader.varint(),
    lostPackets: reader.varint(),
    frequencySequence: reader.varint(),
    lastProbe: reader.varint(),
    lastLarge: reader.varint(),
    timing: flags & Flag.timing ? { newest: echo(), quickest: echo() } : undefined,
    rate: rateKind && { kind: rateKind, rate: reader.varint() / 1000 },
    gaps: readRanges(reader, delivered),
    highest: flags & Flag.complete ? delivered + reader.varint() : undefined,
    lost: readRanges(reader, 0),
  };
}

/** A count, then each range as its distance from the one before and its length. */
function writeRanges(out: Writer, ranges: Range[], base: number): void {
  out.varint(ranges.length);
  let previous = base;
  for (const { start, end } of ranges) {
    out.varint(start - previous).varint(end - start);
    previous = end;
  }
}

function readRanges(reader: Reader, base: number): Range[] {
  const ranges: Range[] = [];
  for (let left = reader.varint(), end = base; left > 0; left--) {
    const start = end + reader.varint();
    end = start + reader.varint();
    ranges.push({ start, end });
  }
  return ranges;
}
