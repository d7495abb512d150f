import type { Millis } from '../../base/units.ts';
import { type Figures, median } from './rounds.ts';

export const GOAL: Millis = 300;
/** The delay is first back when it stays under the goal for this long. */
const STAYS: Millis = 1000;
/** The rate has recovered when it is this share of what it was, over so long. */
const RECOVERED = { share: 0.8, span: 2000 } as const;
/** The rate before the fall is taken over this long, and the slow link's figures from this long after it. */
const SETTLING: Millis = 3000;

/** A frame as the TV's page was given it. `delay` is the age of the time in its picture. */
export interface Shown {
  at: Millis;
  bytes: number;
  delay: Millis;
}

export interface Phases {
  fall: Millis;
  rise: Millis;
  end: Millis;
}

export type BackoffKey =
  | 'mbpsBefore'
  | 'delayBefore'
  | 'peak'
  | 'firstBackSeconds'
  | 'backSeconds'
  | 'delaySlow'
  | 'overShare'
  | 'mbpsSlow'
  | 'fpsSlow'
  | 'recoverySeconds';

/** What never happened takes Infinity. */
export function backoffFigures(shown: Shown[], { fall, rise, end }: Phases): Figures<BackoffKey> {
  const between = (from: Millis, to: Millis): Shown[] => shown.filter(({ at }) => at >= from && at < to);
  const mbps = (from: Millis, to: Millis): number =>
    (8 * between(from, to).reduce((sum, { bytes }) => sum + bytes, 0)) / (to - from) / 1000;
  const delays = (frames: Shown[]): Millis[] => frames.map(({ delay }) => delay);
  const slow = between(fall, rise);
  const settled = between(fall + SETTLING, rise);
  const mbpsBefore = mbps(fall - SETTLING, fall);
  const firstLate = slow.find(({ delay }) => delay >= GOAL)?.at ?? fall;
  const firstBack = between(firstLate, rise - STAYS).find(({ at }) =>
    between(at, at + STAYS).every(({ delay }) => delay < GOAL),
  );
  // Back for good: every frame from then on is under the goal.
  const lastLate = slow.findLastIndex(({ delay }) => delay >= GOAL);
  const backAt = lastLate < 0 && settled.length > 0 ? fall : slow[lastLate < 0 ? slow.length : lastLate + 1]?.at;
  const recovered = between(rise, end).find(({ at }) => mbps(at - RECOVERED.span, at) >= RECOVERED.share * mbpsBefore);
  return {
    mbpsBefore,
    delayBefore: median(delays(between(fall - SETTLING, fall))),
    peak: Math.max(...delays(slow)),
    firstBackSeconds: ((firstBack?.at ?? Number.POSITIVE_INFINITY) - fall) / 1000,
    backSeconds: ((backAt ?? Number.POSITIVE_INFINITY) - fall) / 1000,
    delaySlow: median(delays(settled)),
    overShare: settled.filter(({ delay }) => delay >= GOAL).length / settled.length,
    mbpsSlow: mbps(fall + SETTLING, rise),
    fpsSlow: (1000 * settled.length) / (rise - fall - SETTLING),
    recoverySeconds: ((recovered?.at ?? Number.POSITIVE_INFINITY) - rise) / 1000,
  };
}
