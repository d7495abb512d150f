// The colour description in an SPS's video usability information (H.264 7.3.2.1.1 and E.1.1).
import { NalType } from './h264.ts';

/** Code points of H.264's tables E-3 to E-5. */
export const Colour = { bt709: 1, unspecified: 2, bt470bg: 5, smpte170m: 6 } as const;

export interface SpsColours {
  fullRange: boolean;
  primaries: number;
  transfer: number;
  matrix: number;
}

const UNSTATED: SpsColours = {
  fullRange: false,
  primaries: Colour.unspecified,
  transfer: Colour.unspecified,
  matrix: Colour.unspecified,
};
const PROFILES_WITH_CHROMA_FORMAT = [100, 110, 122, 244, 44, 83, 86, 118, 128, 138, 139, 134, 135];
const EXTENDED_SAR = 255;
const UNSPECIFIED_FORMAT = 5;
/** Several times the longest that an encoder writes, with every scaling list. */
const LONGEST_SPS = 4096;

/** The SPS with the colours that `choose` makes of its own. One that cannot be read is returned as it is. */
export function withColours(sps: Buffer, choose: (stated: SpsColours) => SpsColours): Buffer {
  if (sps.length > LONGEST_SPS || ((sps[0] ?? 0) & 31) !== NalType.sps) return sps;
  const bits = new Bits(sps);
  try {
    skipToVui(bits);
    const vuiAt = bits.at;
    const hasVui = bits.flag();
    if (hasVui && bits.flag() && bits.read(8) === EXTENDED_SAR) bits.read(32);
    if (hasVui && bits.flag()) bits.flag(); // Overscan.
    const signalAt = bits.at;
    const stated = hasVui && bits.flag() ? readSignalType(bits) : UNSTATED;
    const signal = writeSignalType(choose(stated));
    // A new VUI has two things absent before the signal type, and six after it.
    const head = hasVui ? bits.text.slice(0, signalAt) + signal : `${bits.text.slice(0, vuiAt)}100${signal}000000`;
    return toNal(head + bits.text.slice(bits.at));
  } catch (error) {
    if (error instanceof RangeError) return sps;
    throw error;
  }
}

function skipToVui(bits: Bits): void {
  bits.read(8);
  const profile = bits.read(8);
  bits.read(16); // Constraints and level.
  bits.golomb(); // Its id.
  if (PROFILES_WITH_CHROMA_FORMAT.includes(profile)) {
    const is444 = bits.golomb() === 3;
    if (is444) bits.flag();
    bits.skipGolombs(2); // Bit depths.
    bits.flag();
    const lists = bits.flag() ? (is444 ? 12 : 8) : 0;
    for (let list = 0; list < lists; list++) if (bits.flag()) skipScalingList(bits, list < 6 ? 16 : 64);
  }
  bits.golomb(); // The length of a frame's number.
  const orderType = bits.golomb();
  if (orderType === 0) bits.golomb();
  if (orderType === 1) {
    bits.flag();
    bits.skipGolombs(2);
    bits.skipGolombs(bits.golomb());
  }
  bits.golomb(); // Reference frames.
  bits.flag();
  bits.skipGolombs(2); // Width and height.
  if (!bits.flag()) bits.flag(); // Fields.
  bits.flag();
  if (bits.flag()) bits.skipGolombs(4); // Cropping.
}

function skipScalingList(bits: Bits, length: number): void {
  for (let at = 0, scale = 8; at < length && scale !== 0; at++) {
    const code = bits.golomb();
    const delta = code % 2 === 1 ? (code + 1) / 2 : -code / 2;
    scale = (scale + delta + 256) % 256;
  }
}

function readSignalType(bits: Bits): SpsColours {
  bits.read(3);
  const fullRange = bits.flag();
  if (!bits.flag()) return { ...UNSTATED, fullRange };
  return { fullRange, primaries: bits.read(8), transfer: bits.read(8), matrix: bits.read(8) };
}

function writeSignalType({ fullRange, primaries, transfer, matrix }: SpsColours): string {
  const description = [primaries, transfer, matrix].map((code) => binary(code, 8)).join('');
  return `1${binary(UNSPECIFIED_FORMAT, 3)}${Number(fullRange)}1${description}`;
}

function binary(value: number, length: number): string {
  return value.toString(2).padStart(length, '0');
}

/** Adds the stop bit, and the bytes that keep a start code from appearing (7.4.1). */
function toNal(text: string): Buffer {
  const bytes: number[] = [];
  for (const digits of `${text}1`.match(/.{1,8}/g) ?? []) {
    const byte = Number.parseInt(digits.padEnd(8, '0'), 2);
    if (byte <= 3 && bytes.at(-1) === 0 && bytes.at(-2) === 0) bytes.push(3);
    bytes.push(byte);
  }
  return Buffer.from(bytes);
}

/** A NAL unit's bits up to its stop bit, as text, which is easy to splice. Reading past them throws a `RangeError`. */
class Bits {
  readonly text: string;
  at = 0;

  constructor(nal: Buffer) {
    const payload = Buffer.from(nal.toString('latin1').replaceAll('\0\0\x03', '\0\0'), 'latin1');
    const all = Array.from(payload, (byte) => binary(byte, 8)).join('');
    this.text = all.slice(0, all.lastIndexOf('1'));
  }

  read(length: number): number {
    if (this.at + length > this.text.length) throw new RangeError('The SPS is cut short.');
    this.at += length;
    return Number.parseInt(this.text.slice(this.at - length, this.at), 2);
  }

  flag(): boolean {
    return this.read(1) === 1;
  }

  /** An Exp-Golomb code (9.1). */
  golomb(): number {
    let zeros = 0;
    while (!this.flag()) zeros++;
    this.at--;
    return this.read(zeros + 1) - 1;
  }

  skipGolombs(count: number): void {
    for (let left = count; left > 0; left--) this.golomb();
  }
}
