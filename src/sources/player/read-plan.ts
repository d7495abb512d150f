import type { Millis } from '../../base/units.ts';
import type { FfmpegInput } from '../../ffmpeg/ffmpeg.ts';
import { type Probed, seekOptions } from '../../ffmpeg/probe.ts';
import type { VideoFormat } from '../../media/frame.ts';
import { filtersFor } from '../capture/filters.ts';
import type { Media } from './inspect.ts';
import type { Item } from './items.ts';
import type { ReadingTraits } from './readahead.ts';
import type { SubtitleDrawing } from './subtitles.ts';

/** Containers that are made to be cut and joined. */
const BREAKING = /^(mpegts|mpeg|flv|live_flv|hls|ogg)$/;
/** In seconds. ffmpeg would close a gap in one stream by moving both, and take a picture's rest for one. */
const NEVER_A_BREAK = '1000000';
/** A frame that follows the last by less than this share of the least interval is left out. */
const TOO_SOON = 0.85;
/** Below this rate a picture stands long enough for a subtitle to come and go. */
const SLOW_FPS = 10;
/** The last picture of a variable-rate file may rest this long. If the file is said to be longer, it is cut off. */
const LONGEST_LAST_REST: Millis = 10_000;

/** One reading of an item. */
export interface ReadRequest {
  item: Item;
  format: VideoFormat;
  /** The most frames a second, and whether exactly so many were asked for. */
  rate: { most: number; exact: boolean };
  copy: boolean;
  from: Millis;
  /** Where ffmpeg is to seek to, which is at or before `from`. */
  seekTo: Millis;
  /** Copied video goes on after the frame that is shown at this position. */
  continuesAfter?: Millis | undefined;
  audioStream: number | undefined;
  drawing: SubtitleDrawing | undefined;
  /** ffmpeg itself plays it round and round. */
  repeats: boolean;
}

function mayBreak({ probed, live }: Media): boolean {
  return live || BREAKING.test(probed.container);
}

export function traitsOf(request: ReadRequest): ReadingTraits {
  const { item, format, from, copy, audioStream, drawing, repeats } = request;
  const { location, video, live, untimed, still } = item.media;
  const breaks = mayBreak(item.media);
  // Two processes read an indexed file at their own speeds. Anything else can be read only once, or its timestamps mended only together.
  const apart = location.kind === 'disk' && !breaks;
  const stated = video.duration ?? (audioStream === undefined ? item.duration : undefined);
  return {
    format,
    from,
    videoStart: item.media.probed.videoStart,
    until: drawing?.until,
    interval: 1000 / (isEvened(request) ? format.fps : Math.min(video.fps, format.fps)),
    pictures: copy ? 'coded' : 'raw',
    sound: audioStream === undefined ? 'none' : apart ? 'apart' : 'shared',
    pace: untimed && !copy ? 'untimed' : location.kind === 'camera' ? 'camera' : live ? 'live' : 'stored',
    breaks,
    holdsUntil: still && (item.duration ?? 0),
    lastRest: video.variable && stated && !repeats ? { until: stated, longest: LONGEST_LAST_REST } : undefined,
  };
}

/** Makes ffmpeg mend timestamps that go back, and leave those that jump forward. */
export function timelineOptions({ container }: Probed): string[] {
  // `live_flv` is the same reader, but for that.
  return ['-dts_delta_threshold', NEVER_A_BREAK, ...(container === 'flv' ? ['-f', 'live_flv'] : [])];
}

/** Every timestamp that comes of it is a position in the item. */
export function inputOf({ item, seekTo, repeats }: ReadRequest, seeks = true): FfmpegInput {
  const { location, probed } = item.media;
  const options = [
    ...location.input.options,
    ...timelineOptions(probed),
    ...(seeks && seekTo > 0 ? ['-noaccurate_seek', ...seekOptions(probed, seekTo)] : []),
    ...(repeats ? ['-stream_loop', '-1'] : []),
  ];
  return { ...location.input, options };
}

/** Saves ffmpeg decoding pictures as it opens a file. It reads further instead, and some versions refuse it for sound alone. */
export function withoutDecoding({ location, probed }: Media): string[] {
  return location.kind === 'disk' && probed.video ? ['-skip_frame:v', 'all'] : [];
}

/** From input 0 to the pad `[shown]`. */
export function pictureGraphOf(request: ReadRequest): string {
  const { item, format, audioStream, drawing } = request;
  const { video } = item.media;
  const stream = video.codec === 'sound' ? (audioStream ?? video.streamIndex) : video.streamIndex;
  const filters = `[0:${stream}]${filtersFor({ kind: 'file', video }, format, timingOf(request))}`;
  return drawing ? `${filters}[picture];${drawing.graph};[subtitled]null[shown]` : `${filters}[shown]`;
}

function isEvened({ item, rate, drawing, copy }: ReadRequest): boolean {
  const { video, still, untimed } = item.media;
  if (copy || still || untimed) return false;
  return rate.exact || (!!drawing && (video.variable || video.fps < SLOW_FPS));
}

/** Leaves out, before they are scaled, frames that are too early or come too fast. The first stays, as a preview. */
function timingOf(request: ReadRequest): string {
  const { item, format, rate, from } = request;
  const { video, probed, still, untimed } = item.media;
  if (still || untimed) return 'null';
  // AVI has no display times, so a frame is given the time at which it left the decoder.
  const stream =
    probed.container === 'avi' ? probed.streams.find(({ index }) => index === video.streamIndex) : undefined;
  const heldBack = stream?.has_b_frames ?? 0;
  const evened = isEvened(request);
  const most = video.fps > format.fps ? format.fps : rate.most;
  const early = (from - traitsOf(request).interval) / 1000;
  const conditions = [
    // A picture that rests may have begun at any time before.
    early > 0 && (evened || !video.variable) && `(eq(n,0)+gte(t,${early.toFixed(3)}))`,
    !evened && `not(between(t-prev_selected_t,0.0001,${(TOO_SOON / most).toFixed(5)}))`,
  ].filter(Boolean);
  const filters = [
    heldBack > 0 && `setpts=PTS-${(heldBack / video.fps).toFixed(5)}/TB`,
    evened && `fps=${format.fps}:eof_action=pass`,
    conditions.length > 0 && `select='${conditions.join('*')}'`,
  ];
  return filters.filter(Boolean).join(',');
}
