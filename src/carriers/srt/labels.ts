/*
 * SRT carries MPEG-TS, which says neither which source frame a picture is nor where it ends. So each frame travels
 * between two labels: NAL units of a type that H.264 leaves to applications, which take 88 bytes in all.
 *
 *  label   0x1f | "<" before the frame, or ">" after it | in hex: sequence (4) | index (4) | DTS (8) | bytes (3)
 */

import { START_CODE, withoutTrailingZeros } from '../../media/annex-b.ts';
import { type EncodedFrame, MAX_FRAME_BYTES } from '../../media/frame.ts';
import { FrameAssembler } from '../../media/frame-assembler.ts';
import { joinNals, MAX_NALS, NalType, nalType, parameterSets, splitNals } from '../../media/h264.ts';
import { isTime } from '../../protocol/time.ts';
import type { CarriedFrame } from '../../protocol/video-messages.ts';

const LABEL = { type: 0x1f, bytes: 40, text: /^[<>][0-9a-f]{38}$/ } as const;
const TS = { packetBytes: 188, sync: 0x47, videoPid: 0x100, pesHeaderBytes: 9 } as const;

/** ffmpeg adds delimiters and parameter sets of its own, so those do not count towards a frame's size. */
function sizeOf(nals: Buffer[]): number {
  const added: number[] = [NalType.delimiter, NalType.sps, NalType.pps];
  return nals.reduce((bytes, nal) => bytes + (added.includes(nalType(nal)) ? 0 : nal.length), 0);
}

/** The frame's data between its labels, and with its parameter sets if it is a keyframe. */
export function labelled({ index, dts, key, config, data }: EncodedFrame, sequence: number): Buffer {
  const nals = splitNals(data, config);
  const fields = Buffer.alloc(19);
  fields.writeUInt32BE(sequence, 0);
  fields.writeUInt32BE(index, 4);
  fields.writeDoubleBE(dts, 8);
  fields.writeUIntBE(sizeOf(nals), 16, 3);
  const label = (side: string): Buffer => Buffer.from(`\x1f${side}${fields.toString('hex')}`, 'latin1');
  return joinNals([label('<'), ...(key ? parameterSets(config) : []), ...nals, label('>')], config);
}

/** Finds labelled frames in MPEG-TS from which whole packets may be missing. It gives each as soon as its last label has come. */
export class LabelledFrameReader {
  readonly #assembler = new FrameAssembler();
  #packets: Buffer = Buffer.alloc(0);
  /** Video from the start of the NAL unit that is still arriving. */
  #video: Buffer = Buffer.alloc(0);
  #nals: Buffer[] = [];
  #nalBytes = 0;
  /** The fields of the frame that has begun. */
  #open: string | undefined;

  /** Throws on what is not MPEG-TS, or is past a frame's limits. */
  push(piece: Buffer): CarriedFrame[] {
    const frames: CarriedFrame[] = [];
    let from = Math.max(0, this.#video.length - START_CODE.length + 1);
    let video = Buffer.concat([this.#video, ...this.#payloadsOf(piece)]);
    for (let at = video.indexOf(START_CODE, from); at >= 0; at = video.indexOf(START_CODE, from)) {
      const nal = withoutTrailingZeros(video.subarray(0, at));
      if (nal.length > 0) this.#take(nal, frames);
      [video, from] = [video.subarray(at + START_CODE.length), 0];
    }
    if (isLabel(video)) this.#take(video, frames);
    this.#video = isLabel(video) ? Buffer.alloc(0) : video;
    if (this.#nalBytes + video.length > MAX_FRAME_BYTES || this.#nals.length > MAX_NALS)
      throw new Error('a frame over SRT is too large');
    return frames;
  }

  #payloadsOf(piece: Buffer): Buffer[] {
    const payloads: Buffer[] = [];
    let bytes = Buffer.concat([this.#packets, piece]);
    for (; bytes.length >= TS.packetBytes; bytes = bytes.subarray(TS.packetBytes)) {
      if (bytes[0] !== TS.sync) throw new Error('what came over SRT is not MPEG-TS');
      const [header, control] = [bytes.readUInt16BE(1), bytes.readUInt8(3)];
      if ((header & 0x1fff) !== TS.videoPid || !(control & 0x10)) continue;
      const payload = bytes.subarray(control & 0x20 ? 5 + bytes.readUInt8(4) : 4, TS.packetBytes);
      payloads.push(header & 0x4000 ? payload.subarray(TS.pesHeaderBytes + (payload[8] ?? 0)) : payload);
    }
    this.#packets = bytes;
    return payloads;
  }

  #take(nal: Buffer, frames: CarriedFrame[]): void {
    if (!isLabel(nal)) {
      this.#nals.push(nal);
      this.#nalBytes += nal.length;
      return;
    }
    const [begins, fields] = [nal[1] === '<'.charCodeAt(0), nal.toString('latin1', 2)];
    // What came before a frame's first label, and after none, cannot be placed.
    const owner = this.#open ?? (begins ? undefined : fields);
    const frame = owner && this.#build(Buffer.from(owner, 'hex'), !begins && owner === fields);
    if (frame) frames.push(frame);
    [this.#nals, this.#nalBytes, this.#open] = [[], 0, begins ? fields : undefined];
  }

  #build(fields: Buffer, closed: boolean): CarriedFrame | undefined {
    const unit = this.#assembler.build(this.#nals);
    const dts = fields.readDoubleBE(8);
    if (!unit || !isTime(dts)) return undefined;
    const incomplete = !closed || sizeOf(this.#nals) !== fields.readUIntBE(16, 3);
    return { ...unit, sequence: fields.readUInt32BE(0), index: fields.readUInt32BE(4), dts, pts: dts, incomplete };
  }
}

function isLabel(nal: Buffer): boolean {
  return nal.length === LABEL.bytes && nal[0] === LABEL.type && LABEL.text.test(nal.toString('latin1', 1));
}
