import type { Millis } from '../../base/units.ts';
import type { Item } from './items.ts';
import type { ReadingState } from './reading.ts';

/** A stated duration may be out by this much. */
const SHORT_BY: Millis = 500;
/** ffmpeg says this of raw frames whose times go back, and gives them all the same. */
const TIMES_GO_BACK = /non monotonically increasing dts/;
const DOWNLOAD_DROPPED = /ends prematurely|Connection (reset|refused|timed out)|Connection to /;

/** What was wrong with an item that came to its end. One that is cut off at a clean place gives no error, only less than it said. */
export function warningOf(
  { media, duration = Number.NaN }: Item,
  { warning, ahead }: ReadingState<unknown>,
): string | undefined {
  const { from, breaks, interval, lastRest } = ahead.traits;
  const seconds = (time: Millis): string => `${(time / 1000).toFixed(1)} s`;
  // After a seek, or when it is joined, a broadcast begins with frames that cannot be decoded.
  const joined = breaks && (from > 0 || media.live);
  const wasResumed = DOWNLOAD_DROPPED.test(warning ?? '') && ahead.end > duration - SHORT_BY;
  const said = joined || wasResumed || TIMES_GO_BACK.test(warning ?? '') ? undefined : warning;
  const played = ahead.newest + interval + (lastRest?.longest ?? 0);
  const stated = media.still || media.live ? 0 : (media.video.duration ?? 0);
  if (stated === 0 || Math.max(played, from) >= 0.9 * stated - SHORT_BY) return said;
  const end = ahead.count === 0 ? `before ${seconds(from)}` : `after ${seconds(ahead.newest + interval)}`;
  return `it ends ${end} of ${seconds(stated)}${said ? ` (${said})` : ''}`;
}
