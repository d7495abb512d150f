import type { Millis } from '../../base/units.ts';
import { ffprobe, unanswered } from '../../ffmpeg/probe.ts';
import type { Media } from './inspect.ts';
import { withoutDecoding } from './read-plan.ts';

/** Longer than x264's default GOP, which is longer than any broadcast's. */
const REACH: Millis = 11_000;

/** The positions of the keyframes around `position`, in order. With `before`, none after it is looked for. */
export async function keyframesNear(
  media: Media,
  position: Millis,
  before: boolean,
  signal: AbortSignal,
): Promise<Millis[]> {
  const { location, probed, video } = media;
  // Where there is an index, ffprobe itself goes back to a keyframe.
  const from = Math.max(0, position - (video.startsAnywhere ? REACH : 0));
  const seconds = (at: Millis): string => ((probed.start + at) / 1000).toFixed(3);
  const interval = `${from > 0 ? seconds(from) : ''}%${seconds(position + (before ? 1 : REACH))}`;
  const questions = [
    ...withoutDecoding(media),
    '-select_streams',
    String(video.streamIndex),
    '-read_intervals',
    interval,
  ];
  const report = await ffprobe(location.input, [...questions, '-show_entries', 'packet=pts_time,flags'], {
    signal,
  }).catch(unanswered);
  return (report?.packets ?? [])
    .filter(({ flags }) => flags?.startsWith('K'))
    .map(({ pts_time }) => 1000 * Number(pts_time) - probed.start)
    .filter(Number.isFinite);
}

/** The nearest to `position`. A skip forwards must land after where it left, and one backwards before. */
export function nearestKeyframe(keyframes: Millis[], position: Millis, left: Millis | undefined): Millis | undefined {
  const allowed = keyframes.filter((at) => left === undefined || (position > left ? at > left : at <= left));
  return allowed.sort((a, b) => Math.abs(a - position) - Math.abs(b - position))[0];
}
