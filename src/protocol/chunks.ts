/*
 * Messages cross the stream in chunks, so a small urgent one can overtake a large one, and a stale
 * one can be given up half sent.
 *
 *  +------+-------+---------+------------+---------+
 *  | last | abort | channel | length (2) | payload |
 *  | 1 bit| 1 bit | 6 bits  |            |         |
 *  +------+-------+---------+------------+---------+
 */
import { ByteQueue } from '../base/byte-queue.ts';
import { MAX_FRAME_BYTES } from '../media/frame.ts';
import { LARGEST_PACKET } from '../media/opus.ts';
import { AUDIO_HEADER_BYTES } from './audio-messages.ts';

export const Channel = { control: 0, video: 1, filler: 2, audio: 3 } as const;
export type Channel = (typeof Channel)[keyof typeof Channel];

/** 3 ms of a 20 Mbit/s link: the longest that a chunk holds up an urgent message. */
export const CHUNK_BYTES = 8192;
const HEADER_BYTES = 3;
const Flag = { last: 0x80, abort: 0x40 } as const;
const LARGEST_MESSAGE: Record<number, number> = {
  [Channel.control]: 64 * 1024,
  [Channel.video]: MAX_FRAME_BYTES - 64 * 1024,
  [Channel.filler]: CHUNK_BYTES,
  [Channel.audio]: AUDIO_HEADER_BYTES + LARGEST_PACKET,
};

export interface Message {
  channel: number;
  body: Buffer;
}

/** The chunk of `message` that starts at `offset`. */
export function chunkOf(channel: Channel, message: Buffer, offset: number): Buffer {
  const length = Math.min(CHUNK_BYTES, message.length - offset);
  const chunk = Buffer.allocUnsafe(HEADER_BYTES + length);
  chunk[0] = channel | (offset + length === message.length ? Flag.last : 0);
  chunk.writeUInt16BE(length, 1);
  message.copy(chunk, HEADER_BYTES, offset, offset + length);
  return chunk;
}

export function chunksOf(channel: Channel, message: Buffer): Buffer[] {
  const count = Math.max(1, Math.ceil(message.length / CHUNK_BYTES));
  return Array.from({ length: count }, (_, index) => chunkOf(channel, message, index * CHUNK_BYTES));
}

/** Tells the reader to forget the channel's unfinished message. */
export function abortChunk(channel: Channel): Buffer {
  return Buffer.of(channel | Flag.abort, 0, 0);
}

/** Puts messages back together. Chunks of a channel that it does not know are skipped. */
export class ChunkReader {
  readonly #bytes = new ByteQueue();
  readonly #unfinished = new Map<number, ByteQueue>();

  /** Throws on a message over its channel's limit. */
  push(piece: Buffer): Message[] {
    this.#bytes.push(piece);
    const messages: Message[] = [];
    for (;;) {
      const header = this.#bytes.peek(HEADER_BYTES);
      const chunk = header && this.#bytes.take(HEADER_BYTES + header.readUInt16BE(1));
      if (!chunk) return messages;
      const flags = chunk.readUInt8(0);
      const channel = flags & ~(Flag.last | Flag.abort);
      const limit = LARGEST_MESSAGE[channel];
      const parts = this.#unfinished.get(channel) ?? new ByteQueue();
      this.#unfinished.delete(channel);
      if (limit === undefined || flags & Flag.abort) continue;

      parts.push(chunk.subarray(HEADER_BYTES));
      if (parts.length > limit) throw new Error(`a message is larger than the limit of ${limit} bytes`);
      if (flags & Flag.last) messages.push({ channel, body: parts.take(parts.length) as Buffer });
      else if (chunk.length < HEADER_BYTES + CHUNK_BYTES) throw new Error('a chunk in mid-message is not full');
      else this.#unfinished.set(channel, parts);
    }
  }
}
