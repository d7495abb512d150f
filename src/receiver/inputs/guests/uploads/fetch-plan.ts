import { Coverage } from '../../../../base/coverage.ts';
import type { BytesPerMs, Millis } from '../../../../base/units.ts';
import type { FileRange } from '../protocol.ts';

/** In bytes. A seek waits for the request that is under way, so each is sized to take `time` at the link's rate. */
export const REQUEST = { least: 64 * 1024, most: 4 * 2 ** 20, time: 250 } as const;
/** In bytes: how much is fetched ahead of the reader, and of each neighbour, before the rest of the present file. */
const AHEAD = 16 * 2 ** 20;
/** The files that are fetched ahead, by their distance from the present one. */
const NEIGHBOURS = [1, -1, 2];

/** A reader that needs the bytes of a file from `offset` up to `until`. */
export interface Need {
  file: number;
  offset: number;
  until: number;
}

/** Knows which bytes have arrived, and decides which to ask the guest for next. It has no I/O. */
export class FetchPlan {
  /** The file that is on the TV, or is about to be. */
  present = 0;
  readonly #files: { size: number; arrived: Coverage; readAt: number }[];
  #requestBytes: number = REQUEST.least;

  constructor(sizes: number[]) {
    this.#files = sizes.map((size) => ({ size, arrived: new Coverage(), readAt: 0 }));
  }

  /** Whether it lies within a file, and is no longer than a request may be. */
  allows({ file, offset, length }: FileRange): boolean {
    return length <= REQUEST.most && offset + length <= (this.#files[file]?.size ?? -1);
  }

  /** How many bytes are there in a row, from `offset` on. */
  available(file: number, offset: number): number {
    return (this.#files[file]?.arrived.gapFrom(offset) ?? offset) - offset;
  }

  /** From 0 to 1. */
  progress(file: number): number {
    const { size = 0, arrived } = this.#files[file] ?? {};
    return arrived && size > 0 ? arrived.total / size : 1;
  }

  /** The parts of a range that have not arrived. */
  missing({ file, offset, length }: FileRange): FileRange[] {
    const parts: FileRange[] = [];
    const end = offset + length;
    for (let gap = this.#gap(file, offset, end); gap; gap = this.#gap(file, gap.offset + gap.length, end))
      parts.push(gap);
    return parts;
  }

  onArrived({ file, offset, length }: FileRange): void {
    this.#files[file]?.arrived.add(offset, offset + length);
  }

  onRead(file: number, offset: number): void {
    const read = this.#files[file];
    if (read) read.readAt = offset;
  }

  /** A request has brought so many bytes in this time. A small one may have waited whole in a buffer, so sizes only double. */
  onRequestDone(bytes: number, took: Millis): void {
    const rate: BytesPerMs = bytes / Math.max(1, took);
    const fitting = Math.min(Math.round(rate * REQUEST.time), 2 * this.#requestBytes, REQUEST.most);
    if (bytes >= REQUEST.least) this.#requestBytes = Math.max(REQUEST.least, fitting);
  }

  /** Null if nothing is wanted. Of two readers of a file the earlier comes first, since the other is looking ahead. */
  wanted(needs: Need[]): FileRange | null {
    const { present } = this;
    const readAt = this.#files[present]?.readAt ?? 0;
    const isLater = ({ file }: Need): number => Number(file !== present);
    const all = Number.POSITIVE_INFINITY;
    const wishes: Need[] = [
      ...needs.toSorted((a, b) => isLater(a) - isLater(b) || a.offset - b.offset),
      { file: present, offset: readAt, until: readAt + AHEAD },
      ...NEIGHBOURS.map((distance) => ({ file: present + distance, offset: 0, until: AHEAD })),
      { file: present, offset: readAt, until: all },
      { file: present, offset: 0, until: all },
    ];
    for (const { file, offset, until } of wishes) {
      const gap = this.#gap(file, offset, all);
      if (gap && gap.offset < until) return { ...gap, length: Math.min(gap.length, this.#requestBytes) };
    }
    return null;
  }

  /** The first missing part between two offsets. */
  #gap(file: number, from: number, to: number): FileRange | undefined {
    const found = this.#files[file];
    if (!found) return undefined;
    const offset = found.arrived.gapFrom(from);
    const end = Math.min(to, found.size, found.arrived.gapEnd(offset));
    return offset < end ? { file, offset, length: end - offset } : undefined;
  }
}
