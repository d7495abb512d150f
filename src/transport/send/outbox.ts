import type { Range } from '../../base/units.ts';
import { ByteRing } from '../byte-ring.ts';
import { firstIndexWhere } from '../search.ts';
import type { Writer } from '../wire/codec.ts';
import { DataFlag, StreamFrameType } from '../wire/stream-frames.ts';

/** A stretch of the stream, and the packet that last carried it: the paper's (SEQ, PKT.SEQ). */
export interface Segment extends Range {
  packet: number;
  /** Reported missing, and not sent again yet. */
  lost: boolean;
}

/** The outgoing stream: bytes not yet sent, and segments sent but not yet delivered. */
export class Outbox {
  /** The offsets up to which the stream has been written, sent, and delivered. */
  written: number;
  sent: number;
  delivered: number;
  /** The peer's flow-control limit. */
  limit: number;
  #finAt = Number.POSITIVE_INFINITY;
  readonly #bytes: ByteRing;
  /** In stream order, covering `delivered` to `sent`. */
  readonly #segments: Segment[] = [];
  /** Newest first, so that the oldest, which holds up the reader, is popped first. */
  #repairs: Segment[] = [];
  /** A repair that has gone once, and is about to go again. */
  #firstCopy: Segment | undefined;

  constructor(window: number, origin: number) {
    this.written = this.sent = this.delivered = origin;
    this.limit = origin + window;
    this.#bytes = new ByteRing(origin);
  }

  get ended(): boolean {
    return this.written > this.#finAt;
  }

  /** Every byte has been delivered, though perhaps not the end mark. */
  get bytesDelivered(): boolean {
    return this.delivered >= Math.min(this.written, this.#finAt);
  }

  get hasRepairs(): boolean {
    return this.#repairs.length > 0;
  }

  get hasSendable(): boolean {
    return this.hasRepairs || this.sent === this.#finAt || this.sent < Math.min(this.written, this.limit);
  }

  write(data: Buffer): void {
    this.#bytes.write(this.written, data);
    this.written += data.length;
  }

  end(): void {
    if (!this.ended) this.#finAt = this.written++;
  }

  /** What packet `packet` should carry, in at most `room` bytes: the oldest repair, or else new data. */
  take(room: number, packet: number, repairTwice = false): Segment {
    const repair = this.#repairs.pop();
    if (repair) {
      if (repair.end - repair.start > room) this.#split(repair, repair.start + room);
      repair.packet = packet;
      repair.lost = repairTwice && this.#firstCopy !== repair;
      this.#firstCopy = repair.lost ? repair : undefined;
      if (repair.lost) this.#repairs.push(repair);
      return repair;
    }
    const start = this.sent;
    this.sent = start === this.#finAt ? start + 1 : Math.min(start + room, this.written, this.limit, this.#finAt);
    const segment: Segment = { start, end: this.sent, packet, lost: false };
    this.#segments.push(segment);
    return segment;
  }

  writeFrame(out: Writer, { start, end }: Segment, repair: boolean, trainStart: boolean): void {
    const fin = start === this.#finAt;
    const flags = (fin ? DataFlag.fin : 0) | (repair ? DataFlag.repair : 0) | (trainStart ? DataFlag.trainStart : 0);
    out.u8(StreamFrameType.data | flags).u32(start);
    if (fin) return;
    this.#bytes.copyTo(out.buffer, out.at, start, end - start);
    out.at += end - start;
  }

  onDelivered(offset: number): void {
    if (offset <= this.delivered) return;
    this.delivered = offset;
    this.#segments.splice(0, this.#indexAt(offset));
    const first = this.#segments[0];
    if (first && first.start < offset) first.start = offset;
    while ((this.#repairs.at(-1)?.end ?? Number.POSITIVE_INFINITY) <= offset) this.#repairs.pop();
    this.#bytes.release(offset);
  }

  /**
   * The segments in a gap whose last transmission the receiver has given up. One sent after `settled`
   * may still be on its way, so however often a gap is reported it is repaired once per round trip.
   */
  missingIn(gap: Range, settled: number): Segment[] {
    const missing: Segment[] = [];
    for (let index = this.#indexAt(gap.start); index < this.#segments.length; index++) {
      const segment = this.#segments[index] as Segment;
      if (segment.start >= gap.end) break;
      if (segment.packet <= settled) missing.push(segment);
    }
    return missing;
  }

  queueRepairs(segments: Segment[]): void {
    const before = this.#repairs.length;
    for (const segment of segments) {
      if (segment.lost || segment.end <= this.delivered) continue;
      segment.lost = true;
      this.#repairs.push(segment);
    }
    if (this.#repairs.length > before) this.#repairs.sort((a, b) => b.start - a.start);
  }

  /** For a segment that has arrived after all. */
  cancelRepair(segment: Segment): void {
    const at = segment.lost ? this.#repairs.lastIndexOf(segment) : -1;
    if (at >= 0) this.#repairs.splice(at, 1);
  }

  /** For a segment that no longer fits a packet. */
  #split(segment: Segment, at: number): void {
    const rest: Segment = { ...segment, start: at };
    segment.end = at;
    this.#segments.splice(this.#indexAt(at), 0, rest);
    this.#repairs.push(rest);
  }

  /** The index of the first segment that ends after `offset`. */
  #indexAt(offset: number): number {
    return firstIndexWhere(this.#segments, ({ end }) => end > offset);
  }
}
