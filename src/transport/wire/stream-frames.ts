/*
 *  END_OF_BURST  0x01
 *  ACK_NOW       0x02
 *  MTU_PROBE     0x03 | zeros to the end of the packet
 *  FREQUENCY     0x04 | sequence | interval | packets | gaps | RTTmin
 *  DATA          0x08 + flags | offset (4) | bytes to the end of the packet
 *  TARR          0xfe: see tarr-option.ts
 */

import type { Millis } from '../../base/units.ts';
import { violation } from '../errors.ts';
import type { Reader, Writer } from './codec.ts';
import { readTarrRequest, TARR_KIND } from './tarr-option.ts';

export const StreamFrameType = { endOfBurst: 0x01, ackNow: 0x02, mtuProbe: 0x03, frequency: 0x04, data: 0x08 } as const;
export const DataFlag = { fin: 1, repair: 2, trainStart: 4 } as const;
export const DATA_HEADER_BYTES = 5;

/** How the sender of data wants it acknowledged. */
export interface AckRequest {
  /** The shortest time between TACKs: RTTmin / β. */
  interval: Millis;
  /** The fewest packets between TACKs: L. */
  packets: number;
  /** The most gaps that a TACK lists: Q + ΔQ. */
  gaps: number;
  rttMin: Millis;
}

export interface DataFrame {
  type: 'data';
  /** The low 32 bits of the stream offset. */
  offset32: number;
  bytes: Buffer;
  /** The stream ends here. The mark takes one offset of its own, so it is repaired like any byte. */
  fin: boolean;
  repair: boolean;
  /** The sender had run out of data before this packet. */
  trainStart: boolean;
}

export type StreamFrame =
  | DataFrame
  | { type: 'frequency'; sequence: number; request: AckRequest }
  | { type: 'tarr'; rate: number }
  | { type: 'endOfBurst' | 'ackNow' | 'mtuProbe' };

export function writeFrequency(out: Writer, sequence: number, request: AckRequest): void {
  out.u8(StreamFrameType.frequency).varint(sequence);
  out.duration(request.interval).varint(request.packets).varint(request.gaps).duration(request.rttMin);
}

export function readStreamFrame(reader: Reader): StreamFrame {
  const type = reader.u8();
  if ((type & ~7) === StreamFrameType.data) {
    const offset32 = reader.u32();
    const bytes = reader.rest();
    const fin = (type & DataFlag.fin) !== 0;
    if (fin !== (bytes.length === 0)) throw violation('a data frame must hold either bytes or the end mark');
    const repair = (type & DataFlag.repair) !== 0;
    return { type: 'data', offset32, bytes, fin, repair, trainStart: (type & DataFlag.trainStart) !== 0 };
  }
  switch (type) {
    case StreamFrameType.endOfBurst:
      return { type: 'endOfBurst' };
    case StreamFrameType.ackNow:
      return { type: 'ackNow' };
    case StreamFrameType.mtuProbe:
      reader.rest();
      return { type: 'mtuProbe' };
    case StreamFrameType.frequency:
      return {
        type: 'frequency',
        sequence: reader.varint(),
        request: {
          interval: reader.duration(),
          packets: reader.varint(),
          gaps: reader.varint(),
          rttMin: reader.duration(),
        },
      };
    case TARR_KIND:
      return { type: 'tarr', rate: readTarrRequest(reader) };
    default:
      throw violation(`unknown frame type ${type}`);
  }
}
