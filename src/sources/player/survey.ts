// Finds an input's streams, reading no more of it than it takes. What ffprobe had to read, the player's ffmpeg must too.

import { PassThrough, type Readable } from 'node:stream';
import type { Millis } from '../../base/units.ts';
import type { FfmpegInput } from '../../ffmpeg/ffmpeg.ts';
import { isKnown } from '../../ffmpeg/main-streams.ts';
import {
  chooseStreams,
  ffprobe,
  NO_PROBING,
  type Probed,
  ProbeError,
  STREAMS,
  unanswered,
} from '../../ffmpeg/probe.ts';
import type { Frame, Report } from '../../ffmpeg/probe-report.ts';
import { isFile, isRemote, type Location } from './location.ts';

/** HLS fetches a list and a segment for each variant, and a tuner may take seconds to tune. */
const REMOTE_TIMEOUT: Millis = 20_000;
/** How much of a stream is read at first. By itself ffmpeg would wait for 5 s or more. */
const GLANCE: Millis = 1000;
/** Long enough for a broadcast's or a camera's next keyframe. */
const LONGEST_GOP: Millis = 12_000;
/** How long sound that a stream has announced is waited for. */
const SOUND_WAIT: Millis = 4000;
/** How far into a file a track may start. ffmpeg keeps all that it has read until then in memory. */
const LATEST_START = { time: 600_000, bytes: 256 * 2 ** 20 } as const;
/** In bytes: the same for a download. A track that is announced may never come. */
const LATEST_ON_THE_WEB = 32 * 2 ** 20;
/** A track's format is known this long after its start. */
const FIRST_FRAMES: Millis = 2000;
/** A pipe that has a file behind it has given plenty by then. A slow one is not waited for. */
const PIPE_PATIENCE: Millis = 400;
/** How long a server is given for a detail that the picture can do without. It may send a file at the pace of playing. */
const DETAIL_TIMEOUT: Millis = 2000;
/** In bytes. Where the format is not certain, ffmpeg would wait for a megabyte. */
const FORMAT_GLANCE = 16_384;
/** These announce a stream only with its first packet. */
const UNANNOUNCED = /^(flv|live_flv|mpeg)$/;
const SEGMENTED = /^(hls|dash)$/;

export interface Survey {
  report: Report;
  probed: Probed;
  /** With the options that find these streams. */
  input: FfmpegInput;
  /** It is an address with no end in sight. */
  endless: boolean;
}

export async function survey(location: Location, signal: AbortSignal | undefined): Promise<Survey> {
  const { kind, input } = location;
  const look = async (options: string[], patience?: Millis): Promise<Survey> => {
    // A second packet tells a stream of pictures from a photo.
    const frames = ['-show_frames', '-read_intervals', isFile(location) ? '%+#1' : '%+#2'];
    const report = await ask(location, [...STREAMS, ...frames, ...options], signal, { patience });
    const probed = withTrueDuration(chooseStreams(report), location);
    const whole = probed.duration !== undefined || (probed.sized && !isSegmented(probed));
    return { report, probed, input, endless: kind === 'camera' || (kind === 'web' && !whole) };
  };
  const first = await (isFile(location) ? look([]) : glance(look));
  /** Undefined unless it finds more. */
  const lookFurther = async (options: string[], patience?: Millis): Promise<Survey | undefined> => {
    const further = await look(options, patience).catch(unanswered);
    return further && knownIn(further.probed) > knownIn(first.probed) ? further : undefined;
  };

  const wait = waitFor(first);
  if (first.endless) {
    const found = (wait && (await lookFurther(streamOptions(wait)))) || first;
    return withOptions(found, liveOptions(found));
  }
  const deep = depthOptions(LATEST_START.time, isRemote(location) ? LATEST_ON_THE_WEB : LATEST_START.bytes);
  const further = mayLackTracks(first) && (await lookFurther(deep, Math.max(wait, PIPE_PATIENCE)));
  if (further) {
    // Every seek reads this far again, so it is no further than it must be. Timestamps that break can understate that.
    const enough = depthOptions(latestStart(further.probed) + FIRST_FRAMES);
    const again = await lookFurther(enough, PIPE_PATIENCE);
    return withOptions(further, again && knownIn(again.probed) >= knownIn(further.probed) ? enough : deep);
  }
  return kind === 'pipe' ? withOptions(first, readerOptions(first.probed, GLANCE)) : first;
}

/** Runs ffprobe. A pipe seems to end after `patience`. */
export function ask(
  { kind, input }: Location,
  questions: string[],
  signal: AbortSignal | undefined,
  { patience, timeout = REMOTE_TIMEOUT }: { patience?: Millis | undefined; timeout?: Millis | undefined } = {},
): Promise<Report> {
  const feed = input.feed?.();
  const stdin = feed && patience !== undefined ? cutShort(feed, patience) : feed;
  const options = { signal, timeout: kind === 'disk' ? undefined : timeout, ...(stdin && { stdin }) };
  return ffprobe(input, questions, options).finally(() => feed?.destroy());
}

/** For a detail that is not worth a wait. */
export function askBriefly(
  location: Location,
  questions: string[],
  signal: AbortSignal | undefined,
): Promise<Report | undefined> {
  const timeout = location.kind === 'web' ? DETAIL_TIMEOUT : undefined;
  return ask(location, questions, signal, { patience: PIPE_PATIENCE, timeout }).catch(unanswered);
}

export function framesOf({ frames = [] }: Report, streamIndex: number): Frame[] {
  return frames.filter(({ stream_index }) => stream_index === streamIndex);
}

export function isSegmented({ container }: Probed): boolean {
  return SEGMENTED.test(container);
}

function cutShort(feed: Readable, after: Millis): Readable {
  const part = feed.pipe(new PassThrough());
  const timer = setTimeout(() => {
    feed.unpipe(part);
    part.end();
  }, after);
  part.once('unpipe', () => clearTimeout(timer));
  return part;
}

async function glance(look: (options: string[]) => Promise<Survey>): Promise<Survey> {
  const options = streamOptions(GLANCE);
  return look([...options, '-formatprobesize', String(FORMAT_GLANCE)]).catch((error: unknown) => {
    // What tells the format may come later, as after a song's cover.
    if (error instanceof ProbeError && /Invalid data/.test(error.message)) return look(options);
    throw error;
  });
}

/** MP4 in fragments, read in order, states only how long its first fragment is. */
function withTrueDuration(probed: Probed, location: Location): Probed {
  return !isFile(location) && !probed.sized && isFragmented(probed) ? withoutDuration(probed) : probed;
}

export function isFragmented({ container, streams }: Probed): boolean {
  return container.startsWith('mov') && streams.every(({ nb_frames }) => !nb_frames);
}

export function withoutDuration(probed: Probed): Probed {
  return { ...probed, duration: undefined, video: probed.video && { ...probed.video, duration: undefined } };
}

function knownIn({ streams }: Probed): number {
  return streams.filter((stream) => /^(video|audio)$/.test(stream.codec_type ?? '') && isKnown(stream)).length;
}

/** How long to wait for a picture or a sound that is announced, when there is none yet. */
function waitFor({ probed, report }: Survey): Millis {
  const lacks = (type: string, streams = probed.streams): boolean => {
    const announced = streams.filter(
      ({ codec_type, disposition }) => codec_type === type && !disposition?.attached_pic,
    );
    return announced.length > 0 && !announced.some(isKnown);
  };
  if (lacks('video', report.streams) || knownIn(probed) === 0) return LONGEST_GOP;
  return lacks('audio') ? SOUND_WAIT : 0;
}

function mayLackTracks(found: Survey): boolean {
  const { container, streams, video, audio } = found.probed;
  return waitFor(found) > 0 || !streams.every(isKnown) || (UNANNOUNCED.test(container) && !(video && audio));
}

function latestStart({ streams, start, container }: Probed): Millis {
  const starts = streams.filter(isKnown).map(({ start_time }) => 1000 * Number(start_time) - start);
  const latest = Math.max(0, ...starts.filter(Number.isFinite));
  // Any other container stops ffmpeg as soon as its streams are known.
  return container === 'mpegts' || UNANNOUNCED.test(container) ? latest + GLANCE : LATEST_START.time;
}

function analysis(time: Millis): string[] {
  return ['-analyzeduration', String(Math.round(1000 * time))];
}

function depthOptions(time: Millis, bytes: number = LATEST_START.bytes): string[] {
  return [...analysis(time), '-probesize', String(bytes)];
}

/** Stops after `time`, or as soon as every announced stream is known. ffprobe skips the option that is for MPEG-TS alone. */
function streamOptions(time: Millis): string[] {
  return [...depthOptions(time), '-fpsprobesize', '6', '-scan_all_pmts', '-1'];
}

/** Spares ffmpeg the search for the format and for the frame rate. */
function readerOptions(probed: Probed, time: Millis): string[] {
  const [format = ''] = probed.container.split(',');
  if (isSegmented(probed) || format === 'rtsp') return [...depthOptions(time), '-fpsprobesize', '0'];
  if (/^(mp?jpeg|\w+_pipe)$/.test(format)) return ['-f', format, ...NO_PROBING];
  const untilAnnounced = format === 'mpegts' ? ['-scan_all_pmts', '-1'] : [];
  return ['-f', format, ...depthOptions(time), '-fpsprobesize', '0', ...untilAnnounced];
}

/** The player joins at another moment, so it may have to wait for a keyframe. It must not wait for a stream that is silent. */
function liveOptions({ probed, report: { streams = [] } }: Survey): string[] {
  const stopsByItself = streams.every(isKnown) && !UNANNOUNCED.test(probed.container);
  return readerOptions(probed, stopsByItself ? LONGEST_GOP : GLANCE);
}

export function withOptions<Found extends { input: FfmpegInput }>(found: Found, options: string[]): Found {
  return { ...found, input: { ...found.input, options: [...found.input.options, ...options] } };
}
