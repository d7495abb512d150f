/*
 *  FRAME  1 | key (1) | sequence (6) | index (6) | DTS (8) | PTS − DTS (4) | config length (2) | config | NAL units
 *  STILL  2 | time (8)
 *  END    3 | frames given (6) | time of the stop (8), if the source was stopped
 *
 * Times are floating-point milliseconds on the sender's clock. Only keyframes carry a configuration, and the
 * first frame on a connection.
 */

import type { Millis } from '../base/units.ts';
import type { EncodedFrame } from '../media/frame.ts';
import { isTime } from './time.ts';

const Type = { frame: 1, still: 2, end: 3 } as const;
const FRAME_HEADER_BYTES = 28;
/** Further than any encoder reorders, and within what a recording can hold. */
const LONGEST_REORDERING: Millis = 3_600_000;

/** A frame as a carrier delivers it. */
export interface CarriedFrame extends EncodedFrame {
  /** Counts the frames that were encoded. A gap means that this one's reference is missing. */
  sequence: number;
  /** Part of its data never came. */
  incomplete: boolean;
  /** From a carrier that holds frames back for missing packets: when its last one came, and how many never did. */
  held?: { arrivedAt: Millis; missingPackets: number };
}

export type VideoMessage =
  | { type: 'frame'; frame: CarriedFrame }
  | { type: 'still'; time: Millis }
  | { type: 'end'; given: number; stoppedAt?: Millis | undefined };

export function encodeVideoMessage(message: VideoMessage): Buffer {
  const header = Buffer.alloc(FRAME_HEADER_BYTES);
  header[0] = Type[message.type];
  if (message.type === 'still') return header.subarray(0, header.writeDoubleBE(message.time, 1));
  if (message.type === 'end') {
    const at = header.writeUIntBE(message.given, 1, 6);
    return header.subarray(0, message.stoppedAt === undefined ? at : header.writeDoubleBE(message.stoppedAt, at));
  }
  const { frame } = message;
  const config = frame.key ? frame.config : Buffer.alloc(0);
  header[1] = Number(frame.key);
  header.writeUIntBE(frame.sequence, 2, 6);
  header.writeUIntBE(frame.index, 8, 6);
  header.writeDoubleBE(frame.dts, 14);
  header.writeFloatBE(frame.pts - frame.dts, 22);
  header.writeUInt16BE(config.length, 26);
  return Buffer.concat([header, config, frame.data]);
}

/** An encoded frame that is no keyframe, made fit to be the first on a connection. */
export function withConfig(message: Buffer, config: Buffer): Buffer {
  const header = Buffer.from(message.subarray(0, FRAME_HEADER_BYTES));
  header.writeUInt16BE(config.length, 26);
  return Buffer.concat([header, config, message.subarray(FRAME_HEADER_BYTES + message.readUInt16BE(26))]);
}

/** Reads one projection's video messages, and gives every frame the configuration of its keyframe. */
export class VideoMessageReader {
  #config: Buffer | undefined;

  /** Undefined for a type that a later version added. Throws on a malformed message. */
  read(body: Buffer): VideoMessage | undefined {
    const need = (valid: boolean): void => {
      if (!valid) throw new Error('a video message is malformed');
    };
    if (body[0] === Type.still) {
      need(body.length >= 9 && isTime(body.readDoubleBE(1)));
      return { type: 'still', time: body.readDoubleBE(1) };
    }
    if (body[0] === Type.end) {
      const stoppedAt = body.length >= 15 ? body.readDoubleBE(7) : undefined;
      need(body.length >= 7 && isTime(stoppedAt ?? 0));
      return { type: 'end', given: body.readUIntBE(1, 6), stoppedAt };
    }
    if (body[0] !== Type.frame) return undefined;

    need(body.length >= FRAME_HEADER_BYTES);
    const dts = body.readDoubleBE(14);
    const reordering = body.readFloatBE(22);
    const dataAt = FRAME_HEADER_BYTES + body.readUInt16BE(26);
    if (dataAt > FRAME_HEADER_BYTES) this.#config = Buffer.from(body.subarray(FRAME_HEADER_BYTES, dataAt));
    need(isTime(dts) && Math.abs(reordering) <= LONGEST_REORDERING && dataAt <= body.length && !!this.#config);
    const frame: CarriedFrame = {
      key: body[1] === 1,
      sequence: body.readUIntBE(2, 6),
      index: body.readUIntBE(8, 6),
      dts,
      pts: dts + reordering,
      config: this.#config as Buffer,
      // A message of one chunk is a view, which would keep the whole of a large read alive while it waits.
      data: body.buffer.byteLength > 2 * body.length ? Buffer.from(body.subarray(dataAt)) : body.subarray(dataAt),
      incomplete: false,
    };
    return { type: 'frame', frame };
  }
}
