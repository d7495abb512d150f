import type { Millis } from '../../../../base/units.ts';

export interface Point {
  x: number;
  y: number;
}

export interface Press extends Point {
  at: Millis;
}

/** In CSS pixels. */
const SHORTEST_SWIPE = 48;
/** The usual double click's time, and about a fingertip's width in CSS pixels. */
const DOUBLE_PRESS = { time: 500, distance: 24 } as const;

export function swipeBetween(from: Point, to: Point): 'next' | 'previous' | undefined {
  const across = to.x - from.x;
  if (Math.abs(across) < Math.max(SHORTEST_SWIPE, Math.abs(to.y - from.y))) return undefined;
  return across < 0 ? 'next' : 'previous';
}

/** Told by time and place, since the first press may have put another button under the second. */
export function isDoublePress(first: Press | undefined, second: Press): boolean {
  if (!first || second.at - first.at > DOUBLE_PRESS.time) return false;
  return Math.hypot(second.x - first.x, second.y - first.y) <= DOUBLE_PRESS.distance;
}
