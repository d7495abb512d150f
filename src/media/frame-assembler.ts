import type { TimedFrame } from './frame.ts';
import { buildConfig, isSlice, joinNals, NalType, nalType } from './h264.ts';

export type AccessUnit = Pick<TimedFrame, 'key' | 'config' | 'data'>;

/** As many as an `avcC` record can count. */
const MAX_SETS = { sps: 31, pps: 255 } as const;
/** Where each set's id starts: after the NAL header and, in an SPS, the profile and level. */
const ID_AT = { sps: 4, pps: 1 } as const;
/** The record gives a set's length in two bytes. */
const MAX_SET_BYTES = 2 ** 16 - 1;

/** Makes frames of NAL units, and keeps the parameter sets that travel among them: the latest of each id. */
export class FrameAssembler {
  readonly #sets = { sps: new Map<number, Buffer>(), pps: new Map<number, Buffer>() };
  #config: Buffer | undefined;

  /** Undefined if they hold no slice, or there is nothing yet to decode it by. */
  build(nals: Buffer[]): AccessUnit | undefined {
    const sets = nals.filter((nal) => nalType(nal) === NalType.sps || nalType(nal) === NalType.pps);
    const changed = sets.filter((nal) => this.#learn(nal));
    const { sps, pps } = this.#sets;
    if (sps.size === 0 || pps.size === 0) return undefined;
    if (changed.length > 0) this.#config = buildConfig([...sps.values()], [...pps.values()]);
    const config = this.#config;
    if (!config || !nals.some(isSlice)) return undefined;

    const key = nals.some((nal) => nalType(nal) === NalType.idr);
    // Decoders are given the configuration only at keyframes, so a set that comes between them stays in its frame.
    const leftOut: number[] = key ? [NalType.delimiter, NalType.sps, NalType.pps] : [NalType.delimiter];
    const kept = nals.filter((nal) => !leftOut.includes(nalType(nal)));
    return { key, config, data: joinNals(kept, config) };
  }

  /** Returns whether it is news. */
  #learn(nal: Buffer): boolean {
    const kind = nalType(nal) === NalType.sps ? 'sps' : 'pps';
    const sets = this.#sets[kind];
    const id = readExpGolomb(nal.subarray(ID_AT[kind]));
    if (nal.length > MAX_SET_BYTES || sets.get(id)?.equals(nal)) return false;
    // A new SPS under an old id starts another sequence, which the old PPSs were not made for.
    if (kind === 'sps' && sets.has(id)) this.#sets.pps.clear();
    if (sets.size === MAX_SETS[kind] && !sets.has(id)) sets.clear();
    // A copy, since a view would keep alive all that came with it.
    sets.set(id, Buffer.from(nal));
    return true;
  }
}

/** H.264 9.1: some zeros, a one, and as many bits again. An id takes at most 17 bits. */
function readExpGolomb([first = 0, second = 0, third = 0]: Buffer): number {
  const bits = (first << 24) | (second << 16) | (third << 8);
  const length = Math.min(2 * Math.clz32(bits) + 1, 24);
  return (bits >>> (32 - length)) - 1;
}
