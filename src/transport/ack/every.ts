import type { Millis } from '../../base/units.ts';
import type { AckRule, Pending } from '../tcp-like/rule.ts';

/** Linux's shortest delayed-ACK timer. */
const TIMER: Millis = 40;

/** The delayed ACK (RFC 1122, RFC 5681), for any L: one for every L segments, or when a timer runs out. */
export class DelayedAck implements AckRule {
  readonly instantOnReordering = true;
  readonly #segments: number;
  readonly #timer: Millis;

  constructor(segments: number, timer: Millis = TIMER) {
    this.#segments = segments;
    this.#timer = timer;
  }

  dueAt({ segments, firstAt }: Pending): Millis {
    return firstAt + this.longestDelay(segments);
  }

  longestDelay(segments: number): Millis {
    return segments >= this.#segments ? 0 : this.#timer;
  }
}
