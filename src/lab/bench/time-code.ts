import type { Millis } from '../../base/units.ts';

/** A frame code counts the wall clock in these, and so wraps after four minutes. */
const TICK: Millis = 4;
const SPAN = 2 ** 16;

export function timeCode(wallTime: Millis): number {
  return Math.floor(wallTime / TICK) % SPAN;
}

/** How long before `wallTime` a code was drawn. */
export function ageOf(code: number, wallTime: Millis): Millis {
  return TICK * ((timeCode(wallTime) - code + SPAN) % SPAN);
}
