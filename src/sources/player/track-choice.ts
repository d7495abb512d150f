// Which track is meant, and which is played when none is asked for.
import { languageOf, sameLanguage } from './languages.ts';
import type { ListedSubtitles, ListedTrack } from './track-list.ts';

type Candidate = ListedTrack & Partial<ListedSubtitles>;

/** An earlier wish outweighs all the later ones, and a tie keeps the order. */
function ranked<T>(tracks: T[], ...wishes: ((track: T) => boolean)[]): T[] {
  const score = (track: T): number => wishes.reduce((sum, wish) => 2 * sum + Number(wish(track)), 0);
  return tracks.toSorted((a, b) => score(b) - score(a));
}

export function isNumberOrLanguage(request: string): boolean {
  return /^(\d+|und)$/i.test(request) || languageOf(request) !== undefined;
}

/** By its number, or the fullest ordinary one of a language. */
export function findTrack<T extends Candidate>(tracks: T[], request: string): T | undefined {
  if (/^\d+$/.test(request)) return tracks.find(({ number }) => number === Number(request));
  const wanted = languageOf(request);
  const matches = tracks.filter(({ language }) =>
    /^und$/i.test(request) ? language === undefined : sameLanguage(language, wanted),
  );
  return ranked(
    matches,
    ({ obstacle }) => !obstacle,
    ({ forced }) => !forced,
    ({ special }) => !special,
    ({ language }) => language === wanted,
    ({ source }) => source?.kind === 'file',
    ({ preferred }) => preferred,
  )[0];
}

/** Its language if that finds it, since the next episode may order its tracks in another way. */
export function requestFor<T extends Candidate>(tracks: T[], track: T): string {
  return track.language && findTrack(tracks, track.language) === track ? track.language : String(track.number);
}

/** The subtitles to show unasked, best first: whole files beside the film, and then forced ones. */
export function defaultSubtitles(
  tracks: ListedSubtitles[],
  languages: { heard: string | undefined; dubbed: (string | undefined)[]; user: string },
): ListedSubtitles[] {
  const { heard, dubbed, user } = languages;
  const files = tracks.filter(({ source, forced }) => source.kind === 'file' && !forced);
  // Forced subtitles in the language of a sound that is not playing go with that sound.
  const forced = tracks.filter(
    ({ forced, language }) =>
      forced && (sameLanguage(language, heard) || !dubbed.some((other) => sameLanguage(language, other))),
  );
  return [
    ...ranked(
      files,
      ({ language }) => language === undefined,
      ({ language }) => sameLanguage(language, user),
      ({ special }) => !special,
    ),
    ...ranked(
      forced,
      ({ language }) => sameLanguage(language, heard),
      ({ preferred }) => preferred,
    ),
  ];
}
