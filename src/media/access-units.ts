import { type FlvFrame, MAX_FRAME_BYTES } from './frame.ts';
import { buildConfig, joinNals, NalType, nalType } from './h264.ts';

export type Picture = Pick<FlvFrame, 'key' | 'config' | 'data'>;

const START_CODE = Buffer.of(0, 0, 1);
/** Enough for any error message. */
const PREAMBLE_BYTES = 1000;
/** One for each row of macroblocks at 8K would be 270. */
const MOST_UNITS = 8192;

const isSlice = (nal: Buffer): boolean => nalType(nal) === NalType.slice || nalType(nal) === NalType.idr;

/** Makes frames of NAL units, and keeps the SPS and PPS that travel among them. */
export class PictureBuilder {
  #sps: Buffer | undefined;
  #pps: Buffer | undefined;

  /** Undefined if they hold no picture, or there is nothing yet to decode it by. */
  build(nals: Buffer[]): Picture | undefined {
    this.#sps = nals.findLast((nal) => nalType(nal) === NalType.sps) ?? this.#sps;
    this.#pps = nals.findLast((nal) => nalType(nal) === NalType.pps) ?? this.#pps;
    const slices = nals.filter(isSlice);
    if (!this.#sps || !this.#pps || slices.length === 0) return undefined;
    const config = buildConfig([this.#sps], [this.#pps]);
    return { key: slices.some((nal) => nalType(nal) === NalType.idr), config, data: joinNals(slices, config) };
  }
}

/**
 * Cuts a bare H.264 stream (Annex B) into frames. Nothing marks a frame's end but the start of the next, which a still
 * screen never sends. So the caller may `flush` after a silence, and `cutShort` tells if that was too soon.
 */
export class AnnexBReader {
  /** More of a frame came after it had been flushed, or it was too large. What follows cannot be decoded until a keyframe. */
  cutShort = false;
  /** Whatever came before the first start code, such as an error message. */
  preamble = '';
  readonly #builder = new PictureBuilder();
  /** From the start code of the unit that is still arriving. */
  #bytes: Buffer = Buffer.alloc(0);
  #searched = 0;
  #nals: Buffer[] = [];
  #nalBytes = 0;
  #hasSlice = false;
  #state: 'before' | 'inUnit' | 'flushed' = 'before';

  push(piece: Buffer): Picture[] {
    const pictures: Picture[] = [];
    this.#bytes = Buffer.concat([this.#bytes, piece]);
    for (;;) {
      const at = this.#bytes.indexOf(START_CODE, this.#searched);
      const before = withoutTrailingZeros(this.#bytes.subarray(0, at < 0 ? undefined : at));
      if (this.#state === 'before' && before.length > 0) this.preamble = before.toString('utf8', 0, PREAMBLE_BYTES);
      if (this.#state === 'flushed' && before.length > 0) this.cutShort = true;
      if (at < 0) break;
      if (this.#state === 'inUnit') this.#add(before, pictures);
      [this.#bytes, this.#searched, this.#state] = [this.#bytes.subarray(at + START_CODE.length), 0, 'inUnit'];
    }
    this.#searched = Math.max(0, this.#bytes.length - START_CODE.length + 1);
    // The first two bytes of a unit tell whether it starts another frame.
    if (this.#state === 'inUnit' && this.#bytes.length >= 2 && opensFrame(this.#bytes)) this.#finish(pictures);
    if (this.#nalBytes + this.#bytes.length > MAX_FRAME_BYTES) {
      this.#giveUp();
      [this.#bytes, this.#searched, this.#state] = [Buffer.from(this.#bytes.subarray(-2)), 0, 'flushed'];
    }
    return pictures;
  }

  /** Takes what has come for a whole frame, unless it plainly is not. */
  flush(): Picture[] {
    const pictures: Picture[] = [];
    const nal = withoutTrailingZeros(this.#bytes);
    if (this.#state !== 'inUnit' || nal.length < 2 || !isSlice(nal)) return pictures;
    this.#add(nal, pictures);
    this.#finish(pictures);
    [this.#bytes, this.#searched, this.#state] = [this.#bytes.subarray(nal.length), 0, 'flushed'];
    return pictures;
  }

  #add(nal: Buffer, pictures: Picture[]): void {
    if (nal.length === 0) return;
    if (opensFrame(nal)) this.#finish(pictures);
    else if (isSlice(nal) && !this.#hasSlice) this.cutShort = true;
    // A copy, since a view would keep alive all that came with it.
    this.#nals.push(Buffer.from(nal));
    this.#nalBytes += nal.length;
    this.#hasSlice ||= isSlice(nal);
    if (this.#nals.length > MOST_UNITS) this.#giveUp();
  }

  #giveUp(): void {
    this.#takeNals();
    this.cutShort = true;
  }

  #takeNals(): Buffer[] {
    [this.#nalBytes, this.#hasSlice] = [0, false];
    return this.#nals.splice(0);
  }

  #finish(pictures: Picture[]): void {
    if (!this.#hasSlice) return;
    const picture = this.#builder.build(this.#takeNals());
    if (picture) pictures.push(picture);
  }
}

/** H.264 7.4.1.2.3: an SEI, SPS, PPS or delimiter, or a slice whose first macroblock is 0. */
function opensFrame(nal: Buffer): boolean {
  return isSlice(nal) ? (nal[1] ?? 0) >= 0x80 : nalType(nal) >= NalType.sei && nalType(nal) <= 9;
}

function withoutTrailingZeros(bytes: Buffer): Buffer {
  let end = bytes.length;
  while (end > 0 && bytes[end - 1] === 0) end--;
  return bytes.subarray(0, end);
}
