import type { Millis } from '../../base/units.ts';
import type { AckRule, Pending } from '../tcp-like/rule.ts';

/** One ACK at each tick of a clock, if anything has come, and none between for any loss (TACK Eq. 2). */
export class PeriodicAck implements AckRule {
  readonly instantOnReordering = false;
  readonly #period: Millis;

  constructor(period: Millis) {
    this.#period = period;
  }

  dueAt({ firstAt }: Pending): Millis {
    return (Math.floor(firstAt / this.#period + 1e-9) + 1) * this.#period;
  }

  longestDelay(): Millis {
    return this.#period;
  }
}
