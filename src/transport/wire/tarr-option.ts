/*
 *  The TCP ACK Rate Request option. Its kind serves as the frame's type.
 *
 *  +----------+------------+---------------+-------+---+
 *  | kind 254 | length 4/5 | ExID 0x00AC   |   R   | V |    Length 4 announces support, and has no last byte.
 *  |  8 bits  |     8      |      16       |   7   | 1 |
 *  +----------+------------+---------------+-------+---+
 */
import { violation } from '../errors.ts';
import type { Reader, Writer } from './codec.ts';

export const TARR_KIND = 254;
export const TARR_REQUEST_BYTES = 5;
export const MAX_TARR_RATE = 127;
const EXPERIMENT = [0x00, 0xac] as const;
export const TARR_ANNOUNCEMENT = Buffer.of(TARR_KIND, 4, ...EXPERIMENT);
const REQUEST_START = Buffer.of(TARR_KIND, TARR_REQUEST_BYTES, ...EXPERIMENT);

export function writeTarrRequest(out: Writer, rate: number): void {
  out.bytes(REQUEST_START).u8(rate << 1);
}

/** After the kind. The reserved bit is ignored. */
export function readTarrRequest(reader: Reader): number {
  if (!reader.bytes(3).equals(REQUEST_START.subarray(1))) throw violation('an option is not a TARR request');
  return reader.u8() >> 1;
}
