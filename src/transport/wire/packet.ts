/*
 *  +------+---------------+---------------+~~~~~~~~~~~+~~~~~~~~+-----+
 *  | kind | connection id | packet number | send time | frames | tag |
 *  |  1   |       4       |       4       |     4     |  ...   | 16  |
 *  +------+---------------+---------------+~~~~~~~~~~~+~~~~~~~~+-----+
 *   <----------- authenticated ----------> <---- encrypted ---->
 */
import type { Millis } from '../../base/units.ts';
import { type Cipher, fastestCipher, NONCE_BYTES, TAG_BYTES } from './cipher.ts';
import { expand32, Reader, toStamp, Writer } from './codec.ts';
import { ReplayWindow } from './replay-window.ts';

/**
 * Each kind counts its packets apart. A hole among stream packets is then always worth an IACK,
 * and holes among feedback packets measure the loss on the ACK path.
 */
export const PacketKind = { stream: 0x40, feedback: 0x41 } as const;
export type PacketKind = (typeof PacketKind)[keyof typeof PacketKind];

const HEADER_BYTES = 9;
const STAMP_BYTES = 4;
export const PACKET_OVERHEAD = HEADER_BYTES + STAMP_BYTES + TAG_BYTES;

/** Every path is assumed to carry this much UDP payload (RFC 8899's base). */
export const BASE_PACKET_BYTES = 1200;
/** A 1500-byte MTU less the IP and UDP headers. */
export const MAX_PACKET_BYTES = { ipv4: 1472, ipv6: 1452 } as const;

export interface PacketKeys {
  send: Buffer;
  receive: Buffer;
}

export interface OpenedPacket {
  kind: PacketKind;
  number: number;
  /** The peer's clock when it sent the packet: see `toStamp`. */
  stamp: number;
  size: number;
  /** No later packet of its kind has arrived. */
  newest: boolean;
  /** Valid until the next packet is opened. */
  frames: Reader;
}

/** The connection id of a sealed packet; undefined for any other datagram. */
export function connectionIdOf(datagram: Buffer): number | undefined {
  const sealed = datagram[0] === PacketKind.stream || datagram[0] === PacketKind.feedback;
  return sealed && datagram.length >= PACKET_OVERHEAD ? datagram.readUInt32BE(1) : undefined;
}

/** Numbers and seals one connection's outgoing packets; opens incoming ones and drops replays. */
export class PacketSealer {
  readonly #id: number;
  readonly #keys: PacketKeys;
  readonly #cipher: Cipher = fastestCipher();
  readonly #nonce = Buffer.alloc(NONCE_BYTES);
  readonly #plain = Buffer.alloc(MAX_PACKET_BYTES.ipv4);
  readonly #stream: { sent: number; seen: ReplayWindow };
  readonly #feedback: { sent: number; seen: ReplayWindow };

  constructor(id: number, keys: PacketKeys, origin = 0) {
    this.#id = id;
    this.#keys = keys;
    this.#stream = { sent: origin, seen: new ReplayWindow(origin) };
    this.#feedback = { sent: origin, seen: new ReplayWindow(origin) };
  }

  /** A writer for the frames of a packet that starts at `at`. */
  begin(out: Buffer, at: number): Writer {
    return new Writer(out, at + HEADER_BYTES + STAMP_BYTES);
  }

  /** Seals, in place, the packet whose frames `frames` has written. Returns its size. */
  seal(kind: PacketKind, frames: Writer, at: number, now: Millis): number {
    const out = frames.buffer;
    const number = ++this.#space(kind).sent;
    new Writer(out, at).u8(kind).u32(this.#id).u32(number).u32(toStamp(now));
    const body = at + HEADER_BYTES;
    this.#cipher.seal(
      out.subarray(body, frames.at + TAG_BYTES),
      out.subarray(body, frames.at),
      out.subarray(at, body),
      this.#nonceFor(kind, number),
      this.#keys.send,
    );
    return frames.at + TAG_BYTES - at;
  }

  /** Undefined for a packet that is forged, altered, replayed or another connection's. */
  open(datagram: Buffer): OpenedPacket | undefined {
    if (connectionIdOf(datagram) !== this.#id || datagram.length > MAX_PACKET_BYTES.ipv4) return undefined;
    const kind = datagram[0] as PacketKind;
    const { seen } = this.#space(kind);
    const number = expand32(datagram.readUInt32BE(5), seen.largest);
    if (!seen.isFresh(number)) return undefined;
    const plain = this.#plain.subarray(0, datagram.length - HEADER_BYTES - TAG_BYTES);
    const header = datagram.subarray(0, HEADER_BYTES);
    const nonce = this.#nonceFor(kind, number);
    if (!this.#cipher.open(plain, datagram.subarray(HEADER_BYTES), header, nonce, this.#keys.receive)) return undefined;
    seen.add(number);
    const frames = new Reader(plain);
    return { kind, number, stamp: frames.u32(), size: datagram.length, newest: number === seen.largest, frames };
  }

  #space(kind: PacketKind): { sent: number; seen: ReplayWindow } {
    return kind === PacketKind.stream ? this.#stream : this.#feedback;
  }

  #nonceFor(kind: PacketKind, number: number): Buffer {
    this.#nonce[0] = kind;
    this.#nonce.writeUInt32BE(Math.floor(number / 2 ** 32), 4);
    this.#nonce.writeUInt32BE(number >>> 0, 8);
    return this.#nonce;
  }
}
