/*
 *  SOUND  1 | time (8) | an Opus packet
 *
 * The time is floating-point milliseconds on the sender's clock.
 */
import type { AudioPacket } from '../media/frame.ts';
import { isTime } from './time.ts';

const OPUS = 1;
export const AUDIO_HEADER_BYTES = 9;

export function encodeAudio({ time, data }: AudioPacket): Buffer {
  const header = Buffer.alloc(AUDIO_HEADER_BYTES, OPUS);
  header.writeDoubleBE(time, 1);
  return Buffer.concat([header, data]);
}

/** Undefined for a type that a later version added. Throws on a malformed message. */
export function decodeAudio(body: Buffer): AudioPacket | undefined {
  if (body[0] !== OPUS) return undefined;
  if (body.length <= AUDIO_HEADER_BYTES || !isTime(body.readDoubleBE(1)))
    throw new Error('a sound message is malformed');
  // A copy, since a view would keep the whole of a large read alive while it waits.
  return { time: body.readDoubleBE(1), data: Buffer.from(body.subarray(AUDIO_HEADER_BYTES)) };
}
