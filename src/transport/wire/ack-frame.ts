/*
 *  ACK  0x13 | delivered | limit − delivered | last probe | last ping | count | (start − delivered | length) ...
 */

import type { Range } from '../../base/units.ts';
import { violation } from '../errors.ts';
import type { Reader, Writer } from './codec.ts';

/** As many as TCP's SACK option holds beside timestamps. */
export const MAX_SACK_BLOCKS = 3;

/** What a TCP ACK says, and no more. */
export interface Ack {
  /** Every byte before this offset has arrived. */
  delivered: number;
  /** Flow control: the sender may send offsets below this. */
  limit: number;
  /** Stretches received beyond a gap, the one that changed last first. */
  blocks: Range[];
  /** The numbers of the newest MTU probe and keep-alive, which have no offset to be acknowledged by. */
  lastProbe: number;
  lastPing: number;
}

export function writeAck(out: Writer, { delivered, limit, blocks, lastProbe, lastPing }: Ack): void {
  out.varint(delivered).varint(limit - delivered);
  out.varint(lastProbe).varint(lastPing).varint(blocks.length);
  for (const { start, end } of blocks) out.varint(start - delivered).varint(end - start);
}

export function readAck(reader: Reader): Ack {
  const delivered = reader.varint();
  const [limit, lastProbe, lastPing] = [delivered + reader.varint(), reader.varint(), reader.varint()];
  const blocks: Range[] = [];
  const count = reader.varint();
  if (count > MAX_SACK_BLOCKS) throw violation('an ACK has too many blocks');
  while (blocks.length < count) {
    const start = delivered + reader.varint();
    blocks.push({ start, end: start + reader.varint() });
  }
  return { delivered, limit, blocks, lastProbe, lastPing };
}
