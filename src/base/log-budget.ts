import type { Millis } from './units.ts';

/** For each kind of event: far more than the worst link brings about, but a faulty sender could ask for any number. */
const BUDGET = { atOnce: 2000, perMs: 30 / 1000 } as const;

/** Holds each kind of log event to a rate, so that a flood of one hides no other. */
export class EventBudget {
  readonly #kinds = new Map<string, { left: number; at: Millis; omitted: number }>();

  /** Undefined if this one must be left out. Otherwise, how many were left out before it. */
  take(event: string, now: Millis): number | undefined {
    const { left: before, at, omitted } = this.#kinds.get(event) ?? { left: BUDGET.atOnce, at: now, omitted: 0 };
    const left = Math.min(BUDGET.atOnce, before + (now - at) * BUDGET.perMs);
    this.#kinds.set(
      event,
      left < 1 ? { left, at: now, omitted: omitted + 1 } : { left: left - 1, at: now, omitted: 0 },
    );
    return left < 1 ? undefined : omitted;
  }
}
