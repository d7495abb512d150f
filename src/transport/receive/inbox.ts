import type { Range } from '../../base/units.ts';
import { ByteRing } from '../byte-ring.ts';
import { violation } from '../errors.ts';
import { firstIndexWhere } from '../search.ts';
import { expand32 } from '../wire/codec.ts';
import type { DataFrame } from '../wire/stream-frames.ts';

/** Data that would open more gaps than this is dropped, and repaired once the older ones have closed. */
const MAX_GAPS = 8192;

/** The incoming stream: puts bytes back in order and holds them until they are read. */
export class Inbox {
  /** The offsets up to which the stream has been read, has no gap, and has any data. */
  consumed: number;
  delivered: number;
  highest: number;
  /** The missing stretches between `delivered` and `highest`, oldest first. */
  readonly gaps: Range[] = [];
  readonly window: number;
  readonly #bytes: ByteRing;
  #finAt = Number.POSITIVE_INFINITY;

  constructor(window: number, origin: number) {
    this.window = window;
    this.consumed = this.delivered = this.highest = origin;
    this.#bytes = new ByteRing(origin);
  }

  get limit(): number {
    return this.consumed + this.window;
  }

  get readable(): number {
    return Math.min(this.delivered, this.#finAt) - this.consumed;
  }

  /** The whole stream has arrived, though it may not all have been read. */
  get complete(): boolean {
    return this.delivered > this.#finAt;
  }

  /** A sender that knows only of `limit` is short of room that the reader has since made. */
  reopened(limit: number): boolean {
    const quarter = this.window / 4;
    return !this.complete && limit - this.highest < quarter && this.limit - limit >= quarter;
  }

  /** The unbroken stretch beyond a gap that holds this offset, if there is one. */
  blockAt(offset: number): Range | undefined {
    const next = firstIndexWhere(this.gaps, ({ start }) => start > offset);
    const start = this.gaps[next - 1]?.end ?? Number.POSITIVE_INFINITY;
    return start <= offset && offset < this.highest
      ? { start, end: this.gaps[next]?.start ?? this.highest }
      : undefined;
  }

  /** Returns whether the frame held anything new. */
  add(frame: DataFrame): boolean {
    const start = expand32(frame.offset32, this.delivered);
    const end = start + (frame.fin ? 1 : frame.bytes.length);
    if (start + frame.bytes.length > this.limit) throw violation('it sent beyond the receive window');
    if (start + frame.bytes.length > this.#finAt || (frame.fin && end < this.highest)) {
      throw violation('it sent beyond the end of the stream');
    }
    if (end <= this.delivered || (start > this.highest && this.gaps.length >= MAX_GAPS)) return false;
    if (frame.fin) this.#finAt = start;

    const filled = start < this.highest && this.#fill(start, end);
    if (!filled && end <= this.highest) return false;
    if (start >= this.delivered) this.#bytes.write(start, frame.bytes);
    else this.#bytes.write(this.delivered, frame.bytes.subarray(this.delivered - start));
    if (start > this.highest) this.gaps.push({ start: this.highest, end: start });
    this.highest = Math.max(this.highest, end);
    this.delivered = this.gaps[0]?.start ?? this.highest;
    return true;
  }

  read(most: number): Buffer | undefined {
    const length = Math.min(most, this.readable);
    if (length === 0) return undefined;
    const data = Buffer.allocUnsafe(length);
    this.#bytes.copyTo(data, 0, this.consumed, length);
    this.consumed += length;
    this.#bytes.release(this.consumed);
    return data;
  }

  #fill(start: number, end: number): boolean {
    const { gaps } = this;
    const first = firstIndexWhere(gaps, (gap) => gap.end > start);
    let after = first;
    while ((gaps[after]?.start ?? end) < end) after++;
    const head = gaps[first];
    const tail = gaps[after - 1];
    if (after === first || !head || !tail) return false;
    const left = [
      { start: head.start, end: start },
      { start: end, end: tail.end },
    ].filter((gap) => gap.start < gap.end);
    if (left.length > after - first && gaps.length >= MAX_GAPS) return false;
    gaps.splice(first, after - first, ...left);
    return true;
  }
}
