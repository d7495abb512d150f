import type { ColourMatrix } from './colour-matrix.ts';
import type { AccessUnit } from './frame-assembler.ts';
import { buildConfig, NalType, nalType, parameterSets } from './h264.ts';
import { Colour, type SpsColours, withColours } from './sps-colours.ts';

const MATRIX_CODES: Record<ColourMatrix, number> = { bt601: Colour.smpte170m, bt709: Colour.bt709 };
const STANDARD_DEFINITION: number[] = [Colour.unspecified, Colour.bt470bg, Colour.smpte170m];

/**
 * Makes a browser's H.264 say what its colours are, so that a decoder need not guess. No picture is changed.
 *
 * - What a browser has scaled is BT.601 with no label, which a player takes for BT.709.
 * - A screen is labelled with the primaries of an SD television, though its pixels are sRGB.
 * - A tab may be labelled with the wrong matrix, which only its page can know.
 */
export class BrowserColours {
  readonly #trueMatrix: ColourMatrix | undefined;
  #last: { given: Buffer; labelled: Buffer } | undefined;

  constructor(trueMatrix?: ColourMatrix) {
    this.#trueMatrix = trueMatrix;
  }

  /** The frame's `config` must be a `FrameAssembler`'s. */
  label<Frame extends AccessUnit>(frame: Frame): Frame {
    if (this.#last?.given !== frame.config) this.#last = { given: frame.config, labelled: this.#relabel(frame.config) };
    return { ...frame, config: this.#last.labelled };
  }

  #relabel(config: Buffer): Buffer {
    const sets = parameterSets(config);
    const sps = sets.filter((nal) => nalType(nal) === NalType.sps);
    const pps = sets.filter((nal) => nalType(nal) === NalType.pps);
    return buildConfig(
      sps.map((nal) => withColours(nal, (stated) => this.#correct(stated))),
      pps,
    );
  }

  #correct({ fullRange, primaries, transfer, matrix }: SpsColours): SpsColours {
    const asSrgb = (code: number): number => (STANDARD_DEFINITION.includes(code) ? Colour.bt709 : code);
    const assumed = matrix === Colour.unspecified ? MATRIX_CODES.bt601 : matrix;
    return {
      fullRange,
      primaries: asSrgb(primaries),
      transfer: asSrgb(transfer),
      matrix: this.#trueMatrix ? MATRIX_CODES[this.#trueMatrix] : assumed,
    };
  }
}
