// A file may change its format after its start: a recording of a call, of a channel, or several that were joined.

import { createReadStream } from 'node:fs';
import { Readable } from 'node:stream';
import { coloursOf, type ProbedVideo, ratio } from '../../ffmpeg/probe.ts';
import type { Frame } from '../../ffmpeg/probe-report.ts';
import { DEFAULT_LIMIT } from '../../media/format.ts';
import type { Size } from '../../media/frame.ts';
import { findColourParts } from './colour-parts.ts';
import type { Location } from './location.ts';
import { askBriefly, isSegmented, type Survey, withOptions } from './survey.ts';

/** Any keyframe of these may begin a part with a format of its own. */
const CHANGING_CODECS = /^(h264|hevc|mpeg[12]video|vp[89]|av1)$/;
/** Where it is looked at, as shares of its length. */
const PLACES = [1 / 3, 2 / 3, 1];
/** In bytes: a second or two of a broadcast, to hold a keyframe. */
const PIECE = 2 * 2 ** 20;
/** In bytes: enough for a broadcast's tables, from which its streams get their numbers. */
const HEAD = 256 * 1024;

/** ffmpeg would give an untagged first part the tags of a later one that it met while probing. */
const OWN_TAGS = ['colorspace', 'color_primaries', 'color_trc'].flatMap((tag) => [`-${tag}:v`, 'unknown']);

/** With options for ffmpeg's input. */
type LaterParts = Pick<ProbedVideo, 'largest' | 'colourParts'> & { options: string[] };

/** What a few keyframes from further on in a file on disk tell, and its first does not. */
export async function laterParts(
  location: Location,
  found: Survey,
  video: ProbedVideo,
  signal: AbortSignal | undefined,
): Promise<LaterParts> {
  const isFullSize = video.width >= DEFAULT_LIMIT.width || video.height >= DEFAULT_LIMIT.height;
  // Large frames are slow to decode, and an indexed file that starts with them is seldom in parts.
  const worthIt = CHANGING_CODECS.test(video.codec) && (video.startsAnywhere || !isFullSize);
  if (!worthIt || !location.path || isSegmented(found.probed)) return { options: [] };
  // Only a container with an index has tags of its own.
  const options = isIndexed(video) ? [] : OWN_TAGS;
  const opened = withOptions(location, options);
  const frames = await sampleFrames(opened, location.path, found, video, signal);
  const [largest] = frames.sort((a, b) => areaOf(b) - areaOf(a));
  const first = found.probed.streams.find(({ index }) => index === video.streamIndex) ?? {};
  const grows = largest && areaOf(largest) > areaOf(first) && !video.rotated;
  const changes = frames.map(coloursOf).some(({ hdr, gamut }) => hdr !== video.hdr || !gamut !== !video.gamut);
  const parts = changes ? await findColourParts(opened, found.probed, signal) : [];
  return {
    largest: grows ? shownSizeOf(largest) : undefined,
    colourParts: parts.length > 1 ? parts : undefined,
    options: parts.length > 1 ? options : [],
  };
}

function isIndexed({ seekable, startsAnywhere }: ProbedVideo): boolean {
  return seekable && !startsAnywhere;
}

function areaOf({ width = 0, height = 0 }: Pick<Frame, 'width' | 'height'>): number {
  return width * height;
}

function shownSizeOf({ width = 0, height = 0, sample_aspect_ratio }: Frame): Size {
  return { width: width * (ratio(sample_aspect_ratio) ?? 1), height };
}

/** By time where there is an index. Anything else is cut by its bytes, since its timestamps may start again. */
async function sampleFrames(
  location: Location,
  path: string,
  { probed, report }: Survey,
  video: ProbedVideo,
  signal: AbortSignal | undefined,
): Promise<Frame[]> {
  const questions = ['-select_streams', String(video.streamIndex), '-skip_frame', 'nokey', '-show_frames'];
  if (isIndexed(video)) {
    const { start, duration = 0 } = probed;
    const intervals = PLACES.map((share) => `${((start + share * duration) / 1000).toFixed(3)}%+#1`).join(',');
    return (await askBriefly(location, [...questions, '-read_intervals', intervals], signal))?.frames ?? [];
  }
  const options = [...location.input.options, '-protocol_whitelist', 'pipe', '-f', probed.container];
  const feed = (): Readable => Readable.from(piecesOf(path, Number(report.format?.size))).on('error', () => {});
  return (await askBriefly({ ...location, input: { url: 'pipe:0', options, feed } }, questions, signal))?.frames ?? [];
}

async function* piecesOf(path: string, size: number): AsyncGenerator<Buffer> {
  let read = HEAD;
  yield* createReadStream(path, { end: HEAD - 1 });
  for (const end of PLACES.map((share) => Math.round(share * size))) {
    if (end > read) yield* createReadStream(path, { start: Math.max(read, end - PIECE), end: end - 1 });
    read = Math.max(read, end);
  }
}
