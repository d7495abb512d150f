import { inspect } from '../sources/player/inspect.ts';
import { locate } from '../sources/player/location.ts';
import { readPlaylist } from '../sources/player/playlist.ts';
import { type ListedSubtitles, type ListedTrack, listAudio, listSubtitles } from '../sources/player/track-list.ts';
import { chooseTracks, type Track } from '../sources/player/tracks.ts';
import { printError } from './errors.ts';
import { say, table } from './terminal.ts';

/** Prints a file's tracks, each after the option that chooses it. For a folder or a list, those of its first item. */
export async function sayTracks(source: string): Promise<void> {
  const { entries, isList } = await readPlaylist([source]);
  const [first = { source }] = entries;
  if (first.refusal) throw new Error(first.refusal);
  const location = await locate(first.source);
  if (isList) say(`Item 1 of ${entries.length}: ${location.name}`);
  try {
    const media = await inspect(location);
    const { audio, subtitles, chosen } = await chooseTracks(media, { onProblem: printError });
    saySection('Audio tracks', '--audio-track', listAudio(media), audio[chosen.audio ?? -1]);
    saySection('Subtitles', '--subtitles', await listSubtitles(media), subtitles[chosen.subtitles ?? -1]);
  } finally {
    location.close?.();
  }
}

function saySection(
  title: string,
  flag: string,
  tracks: (ListedTrack & Pick<ListedSubtitles, 'obstacle'>)[],
  played: Track | undefined,
): void {
  const rows = tracks.map(({ number, language = '', label, format, obstacle }) => [
    `${flag} ${number}`,
    language,
    label,
    format === label ? 'file' : format,
    obstacle ? `cannot be shown: ${obstacle}` : number === played?.number ? 'default' : '',
  ]);
  say(`${title}\n${(table(rows) || 'None.').replace(/^/gm, '  ')}`);
}
