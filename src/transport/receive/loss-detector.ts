import type { Millis, Range } from '../../base/units.ts';

/** The most that reordering stretches the allowance; every repair waits that much longer. */
const LONGEST_ALLOWANCE: Millis = 50;
/** A stretched allowance lasts this long after the last late packet. */
const REORDERING_MEMORY: Millis = 10_000;
/** With more holes than this waiting, the oldest are given up early. */
const MAX_HOLES = 1024;

interface Hole extends Range {
  seenAt: Millis;
}

/** Finds loss as holes in the packet numbers, once reordering has had time to fill them (TACK V-A, VIII). */
export class LossDetector {
  largest: number;
  /** Packets given up so far. */
  lostPackets = 0;
  rttMin: Millis;
  readonly #longestUnproven: Millis;
  readonly #holes: Hole[] = [];
  #largestDelay: Millis = 0;
  #reordering = { lateness: 0, until: Number.NEGATIVE_INFINITY };

  /** `longestUnproven` caps the allowance until a packet has been seen to come late. */
  constructor(rttMin: Millis, longestUnproven: Millis, origin: number) {
    this.#longestUnproven = longestUnproven;
    this.rttMin = rttMin;
    this.largest = origin;
  }

  /** Every packet up to this number has arrived or has been given up. */
  get settled(): number {
    return (this.#holes[0]?.start ?? this.largest + 1) - 1;
  }

  allowance(now: Millis): Millis {
    return Math.max(
      Math.min(this.rttMin / 4, this.#longestUnproven),
      now < this.#reordering.until ? this.#reordering.lateness : 0,
    );
  }

  /** When the oldest hole will be given up. */
  dueAt(now: Millis): Millis {
    const oldest = this.#holes[0];
    if (!oldest) return Number.POSITIVE_INFINITY;
    return this.#holes.length > MAX_HOLES ? now : oldest.seenAt + this.allowance(now);
  }

  /** `delay`: the packet's one-way delay, plus any constant. */
  onPacket(number: number, delay: Millis, now: Millis): void {
    if (number > this.largest) {
      if (number > this.largest + 1) this.#holes.push({ start: this.largest + 1, end: number, seenAt: now });
      this.largest = number;
      this.#largestDelay = delay;
      return;
    }
    const lateness = Math.min(1.25 * (delay - this.#largestDelay), LONGEST_ALLOWANCE);
    this.#reordering = { lateness: Math.max(lateness, this.allowance(now)), until: now + REORDERING_MEMORY };
    const index = this.#holes.findIndex((hole) => hole.start <= number && number < hole.end);
    const hole = this.#holes[index];
    if (!hole) return;
    const parts = [
      { ...hole, end: number },
      { ...hole, start: number + 1 },
    ];
    this.#holes.splice(index, 1, ...parts.filter((part) => part.start < part.end));
  }

  /** Gives up the holes that have waited long enough, and returns them. */
  takeLost(now: Millis): Range[] {
    const lost: Range[] = [];
    while (this.dueAt(now) <= now) {
      const { start, end } = this.#holes.shift() as Hole;
      this.lostPackets += end - start;
      lost.push({ start, end });
    }
    return lost;
  }
}
