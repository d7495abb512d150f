/*
 * The PAT lists a transport stream's programmes, and each one's PMT lists its tracks (ISO 13818-1 2.4.4).
 *
 *  section    table id | length (2) | programme (2) | version, current | section numbers (2) | body | CRC (4)
 *  PAT body   for each programme: its number (2) | its PMT's PID (2)
 *  PMT body   PCR's PID (2) | length (2) | descriptors | for each track: type | PID (2) | length (2) | descriptors
 */
import type { TrackKind } from './packet.ts';
import { type TsPacket, TsPacketWriter } from './ts-packets.ts';

const PAT_PID = 0;
const TableId = { pat: 0, pmt: 2 } as const;
const SECTION_HEADER_BYTES = 8;
const CRC_BYTES = 4;
const TRACK_HEADER_BYTES = 5;
/** Where the one track is, in a stream that is written here. */
export const SOLE_PID = 0x100;
const SOLE_PMT_PID = 0x1000;
const NULL_PID = 0x1fff;
/** ffmpeg reads nothing until it has seen enough packets to be sure of their size, and quiet sound takes few. */
const PADDING_BYTES = 8192;

export const StreamType = {
  ...{ mpeg1Video: 0x01, mpeg2Video: 0x02, mpeg4Video: 0x10, h264: 0x1b, hevc: 0x24 },
  ...{ mpeg1Audio: 0x03, mpeg2Audio: 0x04, aac: 0x0f, private: 0x06 },
} as const;
/** Besides those above: VVC, AVS, Dirac and VC-1; AAC in LATM, AC-3, DTS, TrueHD and E-AC-3. */
const TYPES: Record<TrackKind, number[]> = {
  video: [0x01, 0x02, 0x10, 0x1b, 0x24, 0x33, 0x42, 0xd1, 0xea],
  audio: [0x03, 0x04, 0x0f, 0x11, 0x1c, 0x81, 0x82, 0x83, 0x84, 0x85, 0x87],
};
const Descriptor = { registration: 0x05, language: 0x0a } as const;
/** DVB marks a private stream as AC-3, E-AC-3, DTS or AAC with one of these (EN 300 468). */
const AUDIO_DESCRIPTORS = [0x6a, 0x7a, 0x7b, 0x7c];
const REGISTERED: Record<TrackKind, RegExp> = { video: /^(AV01|HEVC|VC-1)/, audio: /^(Opus|AC-3|EAC3|DTS\d|BSSD)/ };
/** A language's audio types: effects alone, for the hard of hearing, and a description of the picture. */
const SECONDARY_AUDIO = [1, 2, 3];

export interface TsTrack {
  kind: TrackKind;
  pid: number;
  type: number;
  descriptors: Buffer;
  /** It is meant only for some listeners. */
  secondary: boolean;
}

/** Follows a stream's tables, as they come and as they change. */
export class TsTables {
  /** By number, in the PAT's order. `tracks` is undefined until its PMT has come. */
  #programmes = new Map<number, { pid: number; tracks?: TsTrack[] | undefined }>();
  readonly #unfinished = new Map<number, Buffer>();

  /** The picture and sound tracks of each programme. */
  get programmes(): TsTrack[][] {
    return [...this.#programmes.values()].map(({ tracks = [] }) => tracks);
  }

  get complete(): boolean {
    return this.#programmes.size > 0 && [...this.#programmes.values()].every(({ tracks }) => tracks);
  }

  /** Returns whether a table has been read. */
  push({ pid, starts, payload }: TsPacket): boolean {
    if (pid !== PAT_PID && ![...this.#programmes.values()].some((programme) => programme.pid === pid)) return false;
    const before = this.#unfinished.get(pid);
    // A packet in which a section starts says how much of the last one comes first.
    const startsAt = 1 + payload.readUInt8(0);
    const more = starts ? payload.subarray(1, startsAt) : payload;
    const finished = before !== undefined && this.#readSections(pid, Buffer.concat([before, more]));
    return (starts && this.#readSections(pid, payload.subarray(startsAt))) || finished;
  }

  #readSections(pid: number, bytes: Buffer): boolean {
    this.#unfinished.delete(pid);
    let rest = bytes;
    while (rest.length > 0 && rest[0] !== 0xff) {
      const size = rest.length < 3 ? Number.POSITIVE_INFINITY : 3 + (rest.readUInt16BE(1) & 0xfff);
      if (size > rest.length) {
        this.#unfinished.set(pid, rest);
        break;
      }
      this.#readSection(pid, rest.subarray(0, size));
      rest = rest.subarray(size);
    }
    return rest !== bytes;
  }

  #readSection(pid: number, section: Buffer): void {
    if (section.length < SECTION_HEADER_BYTES + CRC_BYTES || !(section.readUInt8(5) & 1) || crc(section) !== 0) return;
    const body = section.subarray(SECTION_HEADER_BYTES, -CRC_BYTES);
    const programme = this.#programmes.get(section.readUInt16BE(3));
    if (section[0] === TableId.pmt && programme?.pid === pid) programme.tracks = readTracks(body);
    if (section[0] !== TableId.pat || pid !== PAT_PID) return;
    const before = this.#programmes;
    this.#programmes = new Map();
    for (let at = 0; at + 4 <= body.length; at += 4) {
      const number = body.readUInt16BE(at);
      // Number 0 points to the network's own table.
      if (number !== 0)
        this.#programmes.set(number, { pid: body.readUInt16BE(at + 2) & 0x1fff, tracks: before.get(number)?.tracks });
    }
  }
}

function readTracks(body: Buffer): TsTrack[] {
  const tracks: TsTrack[] = [];
  let at = body.length < 4 ? body.length : 4 + (body.readUInt16BE(2) & 0xfff);
  while (at + TRACK_HEADER_BYTES <= body.length) {
    const type = body.readUInt8(at);
    const pid = body.readUInt16BE(at + 1) & 0x1fff;
    const end = at + TRACK_HEADER_BYTES + (body.readUInt16BE(at + 3) & 0xfff);
    const descriptors = Buffer.from(body.subarray(at + TRACK_HEADER_BYTES, end));
    const described = readDescriptors(descriptors);
    const kind = kindOf(type, described);
    const secondary = SECONDARY_AUDIO.includes(described.get(Descriptor.language)?.[3] ?? 0);
    if (kind) tracks.push({ kind, pid, type, descriptors, secondary });
    at = end;
  }
  return tracks;
}

function readDescriptors(bytes: Buffer): Map<number, Buffer> {
  const descriptors = new Map<number, Buffer>();
  for (let at = 0; at + 2 <= bytes.length; at += 2 + bytes.readUInt8(at + 1))
    descriptors.set(bytes.readUInt8(at), bytes.subarray(at + 2, at + 2 + bytes.readUInt8(at + 1)));
  return descriptors;
}

function kindOf(type: number, descriptors: Map<number, Buffer>): TrackKind | undefined {
  if (type === StreamType.private && AUDIO_DESCRIPTORS.some((tag) => descriptors.has(tag))) return 'audio';
  const registered = descriptors.get(Descriptor.registration)?.toString('latin1') ?? '';
  return (['video', 'audio'] as const).find((kind) => TYPES[kind].includes(type) || REGISTERED[kind].test(registered));
}

/** The PAT and PMT of a stream that has only this track, at `SOLE_PID`. */
export function tablesFor({ type, descriptors }: TsTrack): Buffer {
  const pid = (value: number): number[] => [0xe0 | (value >> 8), value & 0xff];
  const length = (value: number): number[] => [0xf0 | (value >> 8), value & 0xff];
  const pmt = [...pid(SOLE_PID), ...length(0), type, ...pid(SOLE_PID), ...length(descriptors.length), ...descriptors];
  return Buffer.concat([
    new TsPacketWriter(PAT_PID).write(writeSection(TableId.pat, [0, 1, ...pid(SOLE_PMT_PID)])),
    new TsPacketWriter(SOLE_PMT_PID).write(writeSection(TableId.pmt, pmt)),
    new TsPacketWriter(NULL_PID).write(Buffer.alloc(PADDING_BYTES, 0xff)),
  ]);
}

function writeSection(tableId: number, body: number[]): Buffer {
  const length = SECTION_HEADER_BYTES - 3 + body.length + CRC_BYTES;
  const unit = Buffer.from([0, tableId, 0xb0 | (length >> 8), length, 0, 1, 0xc1, 0, 0, ...body, 0, 0, 0, 0]);
  unit.writeInt32BE(crc(unit.subarray(1, -CRC_BYTES)), unit.length - CRC_BYTES);
  return unit;
}

/** CRC-32/MPEG-2, which is not zlib's. It is 0 over a section that is intact. */
function crc(bytes: Buffer): number {
  let sum = -1;
  for (const byte of bytes) {
    sum ^= byte << 24;
    for (let bit = 0; bit < 8; bit++) sum = (sum << 1) ^ (sum < 0 ? 0x04c11db7 : 0);
  }
  return sum;
}
