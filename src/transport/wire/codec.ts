import type { Millis } from '../../base/units.ts';
import { violation } from '../errors.ts';

const TWO_32 = 2 ** 32;

/** The integer nearest to `near` whose low 32 bits are `low`. */
export function expand32(low: number, near: number): number {
  return near + ((low - near) | 0);
}

/** A time as the wire carries it: the low 32 bits of its microseconds. */
export function toStamp(time: Millis): number {
  return Math.round(time * 1000) >>> 0;
}

/** The time nearest to `near` that has this stamp. */
export function fromStamp(stamp: number, near: Millis): Millis {
  return expand32(stamp, Math.round(near * 1000)) / 1000;
}

/** Writes big-endian integers and LEB128 varints into a buffer that the caller has sized. */
export class Writer {
  readonly buffer: Buffer;
  at: number;

  constructor(buffer: Buffer, at = 0) {
    this.buffer = buffer;
    this.at = at;
  }

  u8(value: number): this {
    this.buffer[this.at++] = value;
    return this;
  }

  /** The low 32 bits of `value`. */
  u32(value: number): this {
    this.at = this.buffer.writeUInt32BE(value % TWO_32, this.at);
    return this;
  }

  varint(value: number): this {
    let rest = Math.round(value);
    for (; rest >= 128; rest = Math.floor(rest / 128)) this.u8(128 + (rest % 128));
    return this.u8(rest);
  }

  /** A duration, in microseconds. */
  duration(value: Millis): this {
    return this.varint(Math.max(0, value) * 1000);
  }

  bytes(value: Buffer): this {
    this.at += value.copy(this.buffer, this.at);
    return this;
  }

  /** Bytes behind their length. */
  field(value: Buffer): this {
    return this.varint(value.length).bytes(value);
  }

  written(): Buffer {
    return this.buffer.subarray(0, this.at);
  }
}

/** Reads what `Writer` writes. Throws a protocol violation when the bytes run out. */
export class Reader {
  readonly #buffer: Buffer;
  #at: number;

  constructor(buffer: Buffer, at = 0) {
    this.#buffer = buffer;
    this.#at = at;
  }

  get remaining(): number {
    return this.#buffer.length - this.#at;
  }

  u8(): number {
    return this.#buffer[this.#take(1)] as number;
  }

  u32(): number {
    return this.#buffer.readUInt32BE(this.#take(4));
  }

  varint(): number {
    let value = 0;
    for (let scale = 1; scale <= 128 ** 7; scale *= 128) {
      const byte = this.u8();
      value += (byte & 127) * scale;
      if (byte < 128 && Number.isSafeInteger(value)) return value;
    }
    throw violation('a number is too large');
  }

  duration(): Millis {
    return this.varint() / 1000;
  }

  bytes(length: number): Buffer {
    return this.#buffer.subarray(this.#take(length), this.#at);
  }

  field(): Buffer {
    return this.bytes(this.varint());
  }

  rest(): Buffer {
    return this.bytes(this.remaining);
  }

  #take(length: number): number {
    if (length > this.remaining) throw violation('a packet is cut short');
    this.#at += length;
    return this.#at - length;
  }
}
