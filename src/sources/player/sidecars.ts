import { readdir, stat } from 'node:fs/promises';
import { join, parse } from 'node:path';
import { languageName, languageOf } from './languages.ts';

const EXTENSION = /\.(srt|ass|ssa|vtt)$/i;
const HARD_OF_HEARING = ['sdh', 'cc'];

/** A subtitle file beside a film. */
export interface Sidecar {
  path: string;
  language: string | undefined;
  forced: boolean;
  hardOfHearing: boolean;
}

/** The last folder's subtitle files, since a list's items mostly share one. */
let listed: { folder: string; changed: bigint; names: string[] } | undefined;

async function subtitleFilesIn(folder: string): Promise<string[]> {
  const changed = (await stat(folder, { bigint: true })).mtimeNs;
  if (listed?.folder === folder && listed.changed === changed) return listed.names;
  const entries = await readdir(folder, { withFileTypes: true });
  const names = entries.filter((entry) => EXTENSION.test(entry.name) && !entry.isDirectory()).map(({ name }) => name);
  listed = { folder, changed, names: names.sort() };
  return names;
}

/** A folder that cannot be listed has none. */
export async function findSidecars(film: string): Promise<Sidecar[]> {
  const { dir, base } = parse(film);
  const names = await subtitleFilesIn(dir).catch(() => []);
  return names.flatMap((name) => {
    const traits = readSidecarName(base, name);
    return traits ? [{ ...traits, path: join(dir, name) }] : [];
  });
}

/** What `film.en.forced.srt` says of itself. Undefined for another film's, such as `film.part2.srt`. */
export function readSidecarName(film: string, name: string): Omit<Sidecar, 'path'> | undefined {
  const fold = (text: string): string => text.normalize('NFC').toLowerCase();
  const stem = `${fold(name.replace(EXTENSION, ''))}.`;
  const prefix = [film, parse(film).name].map((start) => `${fold(start)}.`).find((start) => stem.startsWith(start));
  if (prefix === undefined) return undefined;
  const traits: Omit<Sidecar, 'path'> = { language: undefined, forced: false, hardOfHearing: false };
  for (const word of stem.slice(prefix.length).split('.').filter(Boolean)) {
    const language = languageOf(word);
    if (word === 'forced') traits.forced = true;
    // After a language, `hi` is "hearing impaired" and not Hindi.
    else if (HARD_OF_HEARING.includes(word) || (word === 'hi' && traits.language)) traits.hardOfHearing = true;
    else if (language && languageName(language) && !traits.language) traits.language = language;
    else if (word !== 'default') return undefined;
  }
  return traits;
}
