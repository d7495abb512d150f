import { basename } from 'node:path';
import { plainText } from '../../base/text.ts';
import type { Stream } from '../../ffmpeg/probe-report.ts';
import { LONGEST_TRACK_NAME } from '../../media/playback.ts';
import type { Media } from './inspect.ts';
import { languageName, languageOf } from './languages.ts';
import { findSidecars, type Sidecar } from './sidecars.ts';

/** It leaves room for a number that tells two tracks apart. */
const LABEL_LENGTH = LONGEST_TRACK_NAME - ' #100'.length;
const STYLED_CODECS = ['ass', 'ssa'];
const TEXT_CODECS = ['subrip', 'srt', 'mov_text', 'webvtt', 'text'];
const BITMAP_CODECS = ['hdmv_pgs_subtitle', 'dvd_subtitle', 'dvb_subtitle', 'xsub'];
const CHANNELS: Record<number, string> = { 1: 'mono', 2: 'stereo', 6: '5.1', 8: '7.1' };

/** `styled` is ASS, which has its own fonts and places. */
export type SubtitleSource =
  | { kind: 'text' | 'styled' | 'bitmap'; streamIndex: number }
  | { kind: 'file'; path: string; encoding?: string | undefined };

export interface ListedTrack {
  /** Among those of its kind, from 1. */
  number: number;
  label: string;
  /** In BCP 47. */
  language: string | undefined;
  /** Its codec, or its file's name. */
  format: string;
  /** Its container marks it as the one to play. */
  preferred: boolean;
  /** A commentary, or for those who cannot see or hear well. */
  special: boolean;
}

export interface ListedAudio extends ListedTrack {
  streamIndex: number;
}

export interface ListedSubtitles extends ListedTrack {
  source: SubtitleSource;
  /** It has only what every viewer needs, such as foreign speech. */
  forced: boolean;
  /** Why it cannot be shown. */
  obstacle?: string | undefined;
}

export function listAudio({ probed }: Media): ListedAudio[] {
  const main = probed.audio?.streamIndex;
  const streams = probed.streams.filter(
    ({ index, codec_type, channels }) => codec_type === 'audio' && (channels || index === main),
  );
  const tracks = streams.map((stream, at) => {
    const { channels = 0, index = 0, disposition = {} } = stream;
    const marks = [disposition.comment && 'commentary', disposition.visual_impaired && 'described'];
    return {
      ...describe(stream, at + 1, marks),
      format: `${stream.codec_name ?? 'unknown'}, ${CHANNELS[channels] ?? `${channels} channels`}`,
      preferred: index === main,
      special: marks.some(Boolean),
      streamIndex: index,
    };
  });
  return withDistinctLabels(tracks);
}

/** Those in the item, and then the files beside it. */
export async function listSubtitles(media: Media): Promise<ListedSubtitles[]> {
  const { location, probed, still } = media;
  const embedded = probed.streams
    .filter(({ codec_type }) => codec_type === 'subtitle')
    .map((stream, at) => embeddedTrack(media, stream, at + 1));
  const sidecars = location.path && !still ? await findSidecars(location.path) : [];
  const files = sidecars.map((sidecar, at) => fileTrack(sidecar, embedded.length + at + 1));
  return withDistinctLabels([...embedded, ...files]);
}

/** Whether another ffmpeg can read any part of it while it plays. */
export function canReadAhead({ location, live }: Media): boolean {
  return location.kind !== 'pipe' && !live;
}

/** Its text must all be read before it plays, since playing cannot begin again part way when more is known. */
export function needsWholeDownload({ location, seekable }: Media, { kind }: SubtitleSource): boolean {
  return location.kind === 'web' && !seekable && (kind === 'text' || kind === 'styled');
}

function embeddedTrack(media: Media, stream: Stream, number: number): ListedSubtitles {
  const { codec_name: codec = 'unknown', index = 0, disposition = {} } = stream;
  const kind = BITMAP_CODECS.includes(codec) ? 'bitmap' : STYLED_CODECS.includes(codec) ? 'styled' : 'text';
  let obstacle: string | undefined;
  if (kind === 'text' && !TEXT_CODECS.includes(codec)) obstacle = `its format, ${codec}, is not supported`;
  else if (kind !== 'bitmap' && !canReadAhead(media))
    obstacle = `text must be read ahead of the picture, and ${media.location.kind === 'pipe' ? 'a pipe' : 'a live stream'} can be read only once`;
  return {
    ...describe(stream, number, [disposition.forced && 'forced', disposition.hearing_impaired && 'SDH']),
    format: codec,
    preferred: Boolean(disposition.default),
    special: Boolean(disposition.hearing_impaired || disposition.comment),
    source: { kind, streamIndex: index },
    forced: Boolean(disposition.forced),
    obstacle,
  };
}

export function fileTrack({ path, language, forced, hardOfHearing }: Sidecar, number: number): ListedSubtitles {
  const name = plainText(basename(path), 255);
  const marks = [forced && 'forced', hardOfHearing && 'SDH'];
  return {
    number,
    label: language ? labelOf(languageName(language) ?? language, [...marks, 'file']) : labelOf(name, marks),
    language,
    format: name,
    preferred: false,
    special: hardOfHearing,
    source: { kind: 'file', path },
    forced,
  };
}

type Mark = string | false | 0 | undefined;

function describe(
  { tags = {} }: Stream,
  number: number,
  marks: Mark[],
): Pick<ListedTrack, 'number' | 'label' | 'language'> {
  const tag = (name: string): string | undefined =>
    Object.entries(tags).find(([key]) => key.toLowerCase() === name)?.[1];
  // A broadcast's track may list several.
  const language = languageOf(tag('language')?.split(',')[0]?.trim());
  const spoken = language && (languageName(language) ?? language);
  const title = plainText(tag('title') ?? '', LONGEST_TRACK_NAME);
  const name = spoken && !mentions(title, spoken) ? [spoken, title].filter(Boolean).join(': ') : title;
  return { number, language, label: labelOf(name || `Track ${number}`, marks) };
}

function mentions(text: string, word: string): boolean {
  return text.toLowerCase().includes(word.toLowerCase());
}

function labelOf(name: string, marks: Mark[]): string {
  const suffixOf = (said: Mark[]): string => (said.length > 0 ? ` (${said.join(', ')})` : '');
  const whole = name + suffixOf(marks.filter((mark) => mark && !mentions(name, mark)));
  if (whole.length <= LABEL_LENGTH) return whole;
  // What is cut off the name may have said one of them.
  const suffix = suffixOf(marks.filter(Boolean));
  return `${plainText(name, LABEL_LENGTH - suffix.length - 1)}…${suffix}`;
}

function withDistinctLabels<T extends ListedTrack>(tracks: T[]): T[] {
  return tracks.map((track) => {
    const shared = tracks.some((other) => other !== track && other.label === track.label);
    return shared ? { ...track, label: `${track.label} #${track.number}` } : track;
  });
}
