// Which of an input's streams a player shows, when nobody has chosen.

import type { Report, Stream } from './probe-report.ts';

/** A picture that lasts less than this share of the longest one is a preview. */
const PREVIEW_SHARE = 0.1;
const ASIDE_FLAGS = ['comment', 'visual_impaired', 'hearing_impaired', 'descriptions', 'dependent'];
const ASIDE_TITLE = /commentary|audio descri|descriptive/i;

export interface MainStreams {
  /** Those of the main programme, and those of none. */
  streams: Stream[];
  video: Stream | undefined;
  cover: Stream | undefined;
  audio: Stream | undefined;
}

/** The picture is chosen first, and then the sound among its programme's. */
export function mainStreams({ streams = [], programs = [], format }: Report): MainStreams {
  const pictures = streams.filter(({ codec_type, width, height }) => codec_type === 'video' && width && height);
  const video = mainVideo(pictures.filter((stream) => !flagged(stream, 'attached_pic')));
  const leader = video ?? mainAudio(streams);
  const has = (program: (typeof programs)[number], stream: Stream | undefined): boolean =>
    !!program.streams?.some(({ index }) => index === stream?.index);
  // HLS lists one picture several times, with sound of several qualities.
  const programme = best(
    programs.filter((program) => has(program, leader)),
    ({ tags }) => [Number(tags?.variant_bitrate) || 0],
  );
  const own = streams.filter(
    (stream) => !programme || has(programme, stream) || !programs.some((program) => has(program, stream)),
  );
  // Variants are one programme, so a silent one can borrow another's sound.
  const borrowed = format?.format_name === 'hls' && !mainAudio(own) ? mainAudio(streams) : undefined;
  return {
    streams: borrowed ? [...own, borrowed] : own,
    video,
    cover: best(
      pictures.filter((stream) => flagged(stream, 'attached_pic')),
      ({ tags }) => [tags?.comment === 'Cover (front)'],
    ),
    audio: borrowed ?? mainAudio(own),
  };
}

/** Whether ffprobe has read enough of a stream to know its format. */
export function isKnown({ codec_type, width, pix_fmt, channels }: Stream): boolean {
  return codec_type === 'video' ? !!width && !!pix_fmt : codec_type !== 'audio' || !!channels;
}

function mainVideo(videos: Stream[]): Stream | undefined {
  const longest = Math.max(0, ...videos.map((stream) => secondsOf(stream) ?? 0));
  const isPreview = (stream: Stream): boolean =>
    flagged(stream, 'timed_thumbnails', 'still_image') ||
    stream.nb_frames === '1' ||
    (secondsOf(stream) ?? longest) < PREVIEW_SHARE * longest;
  return best(videos, (stream) => [
    !!stream.codec_name,
    !isPreview(stream),
    !flagged(stream, ...ASIDE_FLAGS),
    flagged(stream, 'default'),
    (stream.width ?? 0) * (stream.height ?? 0),
    variantBitrate(stream),
  ]);
}

function mainAudio(streams: Stream[]): Stream | undefined {
  const sounds = streams.filter(({ codec_type, channels }) => codec_type === 'audio' && channels);
  const language = sounds[0]?.tags?.language;
  return best(sounds, (stream) => [
    !!stream.codec_name,
    !flagged(stream, ...ASIDE_FLAGS),
    flagged(stream, 'default'),
    !ASIDE_TITLE.test(stream.tags?.title ?? ''),
    // DASH has each language at several bitrates.
    stream.tags?.language === language ? variantBitrate(stream) : 0,
  ]);
}

/** Merits are compared in order, and of equals the first wins. */
function best<T>(candidates: T[], meritsOf: (candidate: T) => (number | boolean)[]): T | undefined {
  const compare = (a: T, b: T): number => {
    const others = meritsOf(b);
    return meritsOf(a).reduce<number>((order, merit, at) => order || Number(others[at]) - Number(merit), 0);
  };
  return [...candidates].sort(compare)[0];
}

function flagged({ disposition }: Stream, ...flags: string[]): boolean {
  return flags.some((flag) => disposition?.[flag]);
}

function variantBitrate({ tags }: Stream): number {
  return Number(tags?.variant_bitrate) || 0;
}

/** Matroska gives a track's length only in a tag, as `01:30:00.000`. */
function secondsOf({ duration, tags }: Stream): number | undefined {
  const parts = (duration ?? tags?.DURATION ?? '').split(':');
  return parts.reduce((seconds, part) => 60 * seconds + Number(part), 0) || undefined;
}
