import type { Millis, Range } from '../../base/units.ts';
import type { Batch } from '../congestion/controller.ts';
import type { Segment } from './outbox.ts';

/** Packets sent this close together reach the device's queue as one burst. */
const SAME_BURST: Millis = 0.5;

interface SentPacket {
  size: number;
  sentAt: Millis;
  /** Bytes sent on the connection, up to and including this packet. */
  total: number;
  segment: Segment | undefined;
}

/** The stream packets that the receiver has not settled yet, by packet number. */
export class Flight {
  /** The number of the last packet sent. */
  last: number;
  /** The largest number acknowledged. Everything up to it has left the network, one way or the other. */
  acknowledged: number;
  readonly #packets: SentPacket[] = [];
  #first: number;
  #sentBytes = 0;
  #departedBytes = 0;

  constructor(origin: number) {
    this.last = this.acknowledged = origin;
    this.#first = origin + 1;
  }

  get bytes(): number {
    return this.#sentBytes - this.#departedBytes;
  }

  /** When the oldest packet in flight was sent. */
  get oldestSentAt(): Millis | undefined {
    return this.#packets[this.acknowledged + 1 - this.#first]?.sentAt;
  }

  onSent(size: number, segment: Segment | undefined, now: Millis): void {
    this.last++;
    this.#sentBytes += size;
    this.#packets.push({ size, sentAt: now, total: this.#sentBytes, segment });
  }

  /** The packets that acknowledging `largest` would take out of flight, if any. */
  batchUpTo(largest: number): Batch | undefined {
    const first = this.#packets[this.acknowledged + 1 - this.#first];
    const last = this.#packets[largest - this.#first];
    const next = this.#packets[largest + 1 - this.#first];
    if (largest <= this.acknowledged || !first || !last) return undefined;
    return { firstSentAt: first.sentAt, splitsBurst: next !== undefined && next.sentAt - last.sentAt < SAME_BURST };
  }

  /** Returns the bytes that this takes out of flight. */
  onAcknowledged(largest: number): number {
    const packet = this.#packets[largest - this.#first];
    if (largest <= this.acknowledged || !packet) return 0;
    const departed = packet.total - this.#departedBytes;
    this.acknowledged = largest;
    this.#departedBytes = packet.total;
    return departed;
  }

  /** The segments that these packets carried and no later packet has. */
  segmentsIn(packets: Range): Segment[] {
    const segments: Segment[] = [];
    const end = Math.min(packets.end, this.last + 1);
    for (let number = Math.max(packets.start, this.#first); number < end; number++) {
      const segment = this.#packets[number - this.#first]?.segment;
      if (segment?.packet === number) segments.push(segment);
    }
    return segments;
  }

  /** Forgets the packets up to `settled`. Returns how many after `since` were larger than `size`. */
  settle(settled: number, since: number, size: number): number {
    const gone = this.#packets.splice(0, Math.max(0, settled + 1 - this.#first));
    let larger = 0;
    for (let index = Math.max(0, since + 1 - this.#first); index < gone.length; index++) {
      const packet = gone[index] as SentPacket;
      if (packet.segment && packet.size > size) larger++;
    }
    this.#first += gone.length;
    return larger;
  }
}
