import type { LiveStats } from '../../receiver/outputs/page-protocol.ts';
import { type Health, HISTORY, type Reading } from './protocol.ts';

const COUNTS = ['seconds', 'stalledSeconds', 'stalls', 'freezes', 'playedFrames', 'damagedFrames'] as const;
type Counts = Pick<LiveStats, (typeof COUNTS)[number]>;
export type TalliedStats = Counts & Pick<LiveStats, 'latencyMs' | 'feedbackPerSecond'>;

function countsOf(count: (name: keyof Counts) => number): Counts {
  return Object.fromEntries(COUNTS.map((name) => [name, count(name)])) as Counts;
}

const NOTHING = countsOf(() => 0);

function healthOf(second: Counts): Health {
  if (second.damagedFrames > 0) return 'damaged';
  const stoodStill = second.stalls > 0 || second.freezes > 0 || second.stalledSeconds > 0 || second.playedFrames === 0;
  return stoodStill ? 'stalling' : 'clean';
}

/** One arm's counters, which can be reset, from a projection's totals, which cannot. */
export class Tally {
  #last: TalliedStats | undefined;
  #health: Health | null = null;
  #counted = NOTHING;
  #history: Health[] = [];
  /** The second in which a reset falls began before it, and is left out. */
  #skipNext = false;

  add(stats: TalliedStats): void {
    // After a long outage the receiver begins a new projection, whose totals start again.
    const before = this.#last && stats.seconds >= this.#last.seconds ? this.#last : NOTHING;
    const second = countsOf((name) => Math.max(0, stats[name] - before[name]));
    const skip = this.#skipNext;
    this.#skipNext = false;
    this.#last = stats;
    this.#health = stats.playedFrames === 0 ? null : healthOf(second);
    if (skip || !this.#health) return;
    this.#counted = countsOf((name) => this.#counted[name] + second[name]);
    this.#history = [...this.#history.slice(1 - HISTORY), this.#health];
  }

  reset(): void {
    this.#counted = NOTHING;
    this.#history = [];
    this.#skipNext = true;
  }

  get reading(): Reading {
    const { seconds, stalledSeconds, stalls, playedFrames, damagedFrames } = this.#counted;
    return {
      seconds,
      rebufferRatio: seconds > 0 ? Math.min(1, stalledSeconds / seconds) : 0,
      stalls,
      damagedShare: damagedFrames / Math.max(1, playedFrames),
      health: this.#health,
      latencyMs: this.#last?.latencyMs ?? null,
      feedbackPerSecond: this.#last?.feedbackPerSecond ?? null,
      history: this.#history,
    };
  }
}
