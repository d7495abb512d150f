// The colour description in an SPS's video usability information (H.264 7.3.2.1.1 and E.1.1).
import { BitReader, readSize, unescaped } from './sps.ts';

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
const EXTENDED_SAR = 255;
const UNSPECIFIED_FORMAT = 5;
/** Several times the longest that an encoder writes, with every scaling list. */
const LONGEST_SPS = 4096;

/** The SPS with the colours that `choose` makes of its own. One that cannot be read is returned as it is. */
export function withColours(sps: Buffer, choose: (stated: SpsColours) => SpsColours): Buffer {
  if (sps.length > LONGEST_SPS) return sps;
  const payload = unescaped(sps);
  // Text is easy to splice.
  const bits = Array.from(payload, (byte) => binary(byte, 8)).join('');
  const stopBitAt = bits.lastIndexOf('1');
  const found = findSignalType(new BitReader(payload));
  if (!found || found.to > stopBitAt) return sps;
  const signalType = writeSignalType(choose(found.stated));
  // A new VUI has two things absent before the signal type, and six after it.
  const inserted = found.hasVui ? signalType : `100${signalType}000000`;
  return toNal(bits.slice(0, found.from) + inserted + bits.slice(found.to, stopBitAt));
}

/** The bits to replace: the signal type or, with no VUI, the flag that says so. Undefined if the SPS is cut short. */
function findSignalType(
  reader: BitReader,
): { from: number; to: number; hasVui: boolean; stated: SpsColours } | undefined {
  try {
    readSize(reader);
    if (!reader.bits(1)) return { from: reader.at - 1, to: reader.at, hasVui: false, stated: UNSTATED };
    if (reader.bits(1) && reader.bits(8) === EXTENDED_SAR) reader.bits(32);
    // Overscan.
    if (reader.bits(1)) reader.bits(1);
    const from = reader.at;
    const stated = reader.bits(1) ? readSignalType(reader) : UNSTATED;
    return { from, to: reader.at, hasVui: true, stated };
  } catch {
    return undefined;
  }
}

function readSignalType(reader: BitReader): SpsColours {
  reader.bits(3);
  const fullRange = reader.bits(1) === 1;
  if (!reader.bits(1)) return { ...UNSTATED, fullRange };
  return { fullRange, primaries: reader.bits(8), transfer: reader.bits(8), matrix: reader.bits(8) };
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
