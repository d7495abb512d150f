import type { WindowGrowth } from './loss-based.ts';

/** `acks`: RFC 5681's step for each ACK. `abc`: RFC 3465, with L = 2. `bytes`: all that is acknowledged counts. */
export type Counting = 'acks' | 'abc' | 'bytes';

const MAX_PER_ACK = { acks: 1, abc: 2, bytes: Number.POSITIVE_INFINITY } as const;

/** Doubles in each round of slow start, adds a segment in each round after it, and halves on loss. */
export class NewReno implements WindowGrowth {
  readonly #counting: Counting;

  constructor(counting: Counting) {
    this.#counting = counting;
  }

  slowStart(window: number, acknowledged: number): { window: number; over: boolean } {
    return { window: window + Math.min(acknowledged, MAX_PER_ACK[this.#counting]), over: false };
  }

  avoid(window: number, acknowledged: number): number {
    return window + (this.#counting === 'acks' ? Math.min(acknowledged, 1) : acknowledged) / window;
  }

  reduce(window: number): number {
    return Math.max(window / 2, 2);
  }
}
