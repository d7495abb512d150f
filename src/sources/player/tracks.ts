import { resolve } from 'node:path';
import { type OnProblem, TackcastError } from '../../base/errors.ts';
import { plainText } from '../../base/text.ts';
import { isAddress, isFileAddress, nameOf, pathOf } from './address.ts';
import type { Media } from './inspect.ts';
import { checkLibass } from './libass.ts';
import { checkEncoding, readSubtitleFile } from './subtitle-file.ts';
import { defaultSubtitles, findTrack, isNumberOrLanguage, requestFor } from './track-choice.ts';
import {
  fileTrack,
  type ListedAudio,
  type ListedSubtitles,
  type ListedTrack,
  listAudio,
  listSubtitles,
  needsWholeDownload,
  type SubtitleSource,
} from './track-list.ts';

/** As the user typed them. */
export interface TrackRequest {
  /** A number from 1, or a language. */
  audioTrack?: string | undefined;
  /** The same, or a file, or `off`. */
  subtitles?: string | undefined;
  subtitleEncoding?: string | undefined;
}

export interface Track {
  /** As a menu shows it. */
  label: string;
  /** What asks for the same in the next item of a list, as in a `TrackRequest`. */
  request: string;
  /** Among the item's tracks of its kind, from 1. */
  number: number;
}

export interface AudioTrackInfo extends Track {
  streamIndex: number;
}

export interface SubtitleTrack extends Track {
  source: SubtitleSource;
}

export interface Tracks {
  audio: AudioTrackInfo[];
  subtitles: SubtitleTrack[];
  /** Places in those lists. */
  chosen: { audio: number | null; subtitles: number | null };
}

export interface TrackOptions extends TrackRequest {
  copy?: boolean | undefined;
  /** Given, a track that this item lacks is told of here and the default is played. Otherwise it is an error. */
  onMissing?: ((message: string) => void) | undefined;
  /** Told of subtitles that would have been shown unasked, and cannot be. The item plays without them. */
  onProblem?: OnProblem | undefined;
}

/** Lists an item's tracks, and chooses among them. Rejects with the reason that the request cannot be met. */
export async function chooseTracks(media: Media, options: TrackOptions): Promise<Tracks> {
  const { subtitleEncoding: encoding } = options;
  if (encoding !== undefined) checkEncoding(encoding);
  const audio = listAudio(media);
  const heard =
    askedFor(media, 'audio track', audio, options.audioTrack, options) ?? audio.find(({ preferred }) => preferred);
  const { listed, shown } = await chooseSubtitles(media, audio, heard, options);
  const offered = listed.filter(({ obstacle }) => !obstacle);
  return {
    audio: audio.map((track) => ({ ...trackOf(audio, track), streamIndex: track.streamIndex })),
    subtitles: offered.map((track) => ({
      ...trackOf(listed, track),
      source: track.source.kind === 'file' ? { ...track.source, encoding } : track.source,
    })),
    chosen: { audio: heard ? audio.indexOf(heard) : null, subtitles: shown ? offered.indexOf(shown) : null },
  };
}

function trackOf(tracks: ListedTrack[], track: ListedTrack): Track {
  return { label: track.label, number: track.number, request: requestFor(tracks, track) };
}

function askedFor<T extends ListedTrack>(
  { location, still }: Media,
  kind: string,
  tracks: T[],
  request: string | undefined,
  { onMissing }: TrackOptions,
): T | undefined {
  if (request === undefined) return undefined;
  const track = findTrack(tracks, request.trim());
  // Nobody expects tracks of the photos in a list.
  if (track || (onMissing && still === 'photo')) return track;
  const names = tracks.map(({ number, label, language }) => `${number}: ${label}${language ? ` [${language}]` : ''}`);
  const message = `${location.name} has no ${kind} "${plainText(request, 40)}". It has ${names.join('; ') || 'none'}.`;
  if (!onMissing) throw new Error(message);
  onMissing(message);
  return undefined;
}

async function chooseSubtitles(
  media: Media,
  audio: ListedAudio[],
  heard: ListedAudio | undefined,
  options: TrackOptions,
): Promise<{ listed: ListedSubtitles[]; shown?: ListedSubtitles }> {
  const { subtitles: request, copy, onMissing, onProblem } = options;
  const off = request?.trim().toLowerCase() === 'off';
  if (copy && request !== undefined && !off)
    throw new TackcastError(
      'NOT_COPYABLE',
      `Cannot show subtitles on a copy of ${media.location.name}: they are drawn into the picture, which a copy leaves as it is.`,
    );
  const listed = copy ? [] : await listSubtitles(media);
  if (copy || off) return { listed };

  const asked =
    request === undefined || isNumberOrLanguage(request.trim())
      ? askedFor(media, 'subtitle track', listed, request, options)
      : addFile(listed, request);
  const languages = {
    heard: heard?.language,
    dubbed: audio.map(({ language }) => language),
    user: new Intl.DateTimeFormat().resolvedOptions().locale,
  };
  const defaults = defaultSubtitles(listed, languages).filter((track) => track !== asked);
  for (const track of asked ? [asked, ...defaults] : defaults) {
    try {
      if (track !== asked && needsWholeDownload(media, track.source))
        throw new Error(
          `Subtitle track ${track.number} of ${media.location.name} is shown only if asked for: its server cannot seek, so all of it would be downloaded first.`,
        );
      await checkShowable(media, track, options.subtitleEncoding);
      return { listed, shown: track };
    } catch (error) {
      if (track === asked && !onMissing) throw error;
      if (onProblem) onProblem(error as Error);
      else onMissing?.((error as Error).message);
    }
  }
  return { listed };
}

/** The track of a file that the user named. It joins the list, unless it is there. */
function addFile(listed: ListedSubtitles[], name: string): ListedSubtitles {
  if (isAddress(name) && !isFileAddress(name))
    throw new Error(`Cannot show the subtitles at ${nameOf(name)}: give the path of a file.`);
  const path = resolve(pathOf(name));
  const known = listed.find(({ source }) => source.kind === 'file' && source.path === path);
  if (known) return known;
  const track = fileTrack({ path, language: undefined, forced: false, hardOfHearing: false }, listed.length + 1);
  listed.push(track);
  return track;
}

async function checkShowable(
  { location }: Media,
  { number, source, obstacle }: ListedSubtitles,
  encoding: string | undefined,
): Promise<void> {
  if (obstacle) throw new Error(`Cannot show subtitle track ${number} of ${location.name}: ${obstacle}.`);
  if (source.kind === 'file') await readSubtitleFile(source.path, encoding);
  if (source.kind !== 'bitmap') await checkLibass();
}
