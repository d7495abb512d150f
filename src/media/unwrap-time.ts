import type { Millis } from '../base/units.ts';

/** Of the times that a clock which starts again after `span` shows as `time`, the nearest to `near`. */
export function unwrapTime(time: Millis, near: Millis, span: Millis): Millis {
  return time + span * Math.round((near - time) / span);
}
