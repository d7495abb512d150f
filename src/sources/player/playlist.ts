import { realpath, stat } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { isCameraAddress, isWebAddress, nameOf, parseAddress, pathOf, STANDARD_INPUT } from './address.ts';
import { readFolder } from './folder.ts';
import { type Resolved, resolveOnDisk, resolveOnWeb } from './list-entry.ts';
import { DownloadError, downloadList, readListFile } from './list-file.ts';
import type { Location } from './location.ts';
import { type M3uLine, parseM3u } from './m3u.ts';
import { cannotRead, REPLACEMENT, statReadable } from './readable.ts';

/** Of files, addresses, folders and lists, in all. */
const MOST_ENTRIES = 100_000;
/** Of lists and folders within each other. */
const MOST_LEVELS = 16;
/** Of lists on disk. A few that each name the next twice would otherwise be read without end. */
const MOST_LISTS = 256;
/** Of lists from the web, which are all fetched before anything plays. */
const MOST_DOWNLOADS = 32;
const LIST_NAME = /\.m3u8?$/i;

/** One thing to play. */
export interface Entry {
  /** A path, an address or `-`, as `locate` takes it. */
  source: string;
  /** Given for what has no path or address of the user's. `source` is then only its name. */
  locate?: ((signal: AbortSignal | undefined) => Promise<Location>) | undefined;
  /** What its list calls it. */
  title?: string | undefined;
  /** Why it may not be played, as a whole message that names it. It is skipped when its turn comes. */
  refusal?: string | undefined;
}

export interface Playlist {
  entries: Entry[];
  /** False for a single file or address, whose failure is the projection's. */
  isList: boolean;
  /** As on a phone: a photo stays, and so does the end of a list's video, until another item is asked for. */
  isGallery?: boolean | undefined;
}

/** What `sources` name, in order. No entry is opened. Rejects if a folder or a list that is given alone has nothing to play. */
export async function readPlaylist(sources: string[], signal?: AbortSignal): Promise<Playlist> {
  const walk = new Walk(signal);
  const [source = ''] = sources;
  if (sources.length === 1) {
    const entries = await walk.given(source);
    return { entries: entries ?? [{ source }], isList: entries !== undefined };
  }
  const entries = await Promise.all(sources.map((each) => walk.orRefused({ source: each }, walk.given(each))));
  return { entries: entries.flat(), isList: true };
}

/** Undefined for one thing to play, which is its own entry. */
type Contents = Entry[] | undefined;

/** Goes through folders and lists, within the limits. `within` is the folders and lists that led to each. */
class Walk {
  readonly #signal: AbortSignal | undefined;
  #entries = 0;
  #lists = 0;
  #downloads = 0;

  constructor(signal: AbortSignal | undefined) {
    this.#signal = signal;
  }

  /** What the user named may also be a pipe or a camera. */
  async given(source: string): Promise<Contents> {
    if (isCameraAddress(source) || STANDARD_INPUT.includes(source)) return undefined;
    if (isWebAddress(source)) return this.#webList(parseAddress(source), []);
    const path = pathOf(source);
    const stats = await stat(path).catch(() => undefined);
    if (stats?.isDirectory()) return this.#wholeFolder(path, []);
    return stats?.isFile() ? this.#diskList(path, []) : undefined;
  }

  /** A part that cannot be read is an entry that says why. */
  async orRefused(entry: Entry, contents: Promise<Contents>): Promise<Entry[]> {
    try {
      return (await contents) ?? [entry];
    } catch (error) {
      this.#checkLimits();
      return [{ ...entry, refusal: (error as Error).message }];
    }
  }

  async #wholeFolder(path: string, within: string[]): Promise<Entry[]> {
    const entries = await this.#folder(path, within);
    if (entries.length === 0) throw cannotRead(path, 'it is a folder with no video, picture or sound', 'Give another.');
    return entries;
  }

  async #folder(path: string, within: string[]): Promise<Entry[]> {
    await statReadable(path);
    const inside = enter(within, await realpath(path), path);
    const { files, folders } = await readFolder(resolve(path));
    this.#count(files.length + folders.length);
    const parts: Entry[][] = [files.map((source) => ({ source }))];
    for (const source of folders) parts.push(await this.orRefused({ source }, this.#folder(source, inside)));
    return parts.flat();
  }

  async #diskList(path: string, within: string[]): Promise<Contents> {
    if (!LIST_NAME.test(path)) return undefined;
    await statReadable(path);
    const real = await realpath(path);
    const inside = enter(within, real, path);
    if (++this.#lists > MOST_LISTS)
      throw cannotRead(path, `no more than ${MOST_LISTS} lists are read`, 'Give this one alone.');
    const text = await readListFile(path);
    if (text === undefined) return undefined;
    return this.#lines(text, path, inside, (target) => resolveOnDisk(target, dirname(real)));
  }

  async #webList(url: URL, within: string[]): Promise<Contents> {
    if (!LIST_NAME.test(url.pathname)) return undefined;
    const likelyHls = /8$/.test(url.pathname);
    // A list of channels names thousands of these.
    if (likelyHls && within.length > 0) return undefined;
    const inside = enter(within, url.href, url.href);
    if (++this.#downloads > MOST_DOWNLOADS)
      throw cannotRead(url.href, `no more than ${MOST_DOWNLOADS} lists are fetched`, 'Give this one alone.');
    const download = await downloadList(url, this.#signal).catch((error: unknown) => {
      // ffmpeg may yet reach it, as through a proxy, and otherwise gives the cause.
      if (likelyHls && error instanceof DownloadError) return undefined;
      throw error;
    });
    if (download?.text === undefined) return undefined;
    return this.#lines(download.text, url.href, inside, (target) => resolveOnWeb(target, download.base));
  }

  async #lines(text: string, list: string, within: string[], find: (target: string) => Resolved): Promise<Entry[]> {
    const lines: M3uLine[] = [];
    for (const line of parseM3u(text)) {
      this.#count(1);
      lines.push(line);
    }
    if (lines.length === 0) throw cannotRead(list, 'it is an empty list', 'Put a file or an address on each line.');
    const parts: (Entry[] | Promise<Entry[]>)[] = [];
    for (const { number, target, title: stated } of lines) {
      // The file's name is better than a title that has lost letters.
      const title = stated?.includes(REPLACEMENT) ? undefined : stated;
      const found = find(target);
      if ('cause' in found) {
        const source = nameOf(target);
        parts.push([
          { source, title, refusal: `Cannot play ${source} (line ${number} of ${nameOf(list)}): ${found.cause}.` },
        ]);
        continue;
      }
      const { source, isFolder } = found;
      const part = this.orRefused({ source, title }, this.#listed(source, isFolder, within));
      // Downloads go on side by side, and a limit that one of them passes is told below.
      part.catch(() => {});
      parts.push(isWebAddress(source) ? part : await part);
    }
    return (await Promise.all(parts)).flat();
  }

  #listed(source: string, isFolder: boolean | undefined, within: string[]): Promise<Contents> {
    if (isWebAddress(source)) return this.#webList(new URL(source), within);
    return isFolder ? this.#wholeFolder(source, within) : this.#diskList(source, within);
  }

  #count(entries: number): void {
    this.#entries += entries;
    this.#checkLimits();
  }

  #checkLimits(): void {
    this.#signal?.throwIfAborted();
    if (this.#entries > MOST_ENTRIES)
      throw new Error(
        `Cannot play over ${MOST_ENTRIES.toLocaleString('en')} entries as one list. Give a smaller folder or list.`,
      );
  }
}

function enter(within: string[], identity: string, source: string): string[] {
  if (within.includes(identity)) throw cannotRead(source, 'it includes itself', 'It is played only once.');
  if (within.length >= MOST_LEVELS)
    throw cannotRead(source, `it is within ${MOST_LEVELS} other lists or folders`, 'Give it alone.');
  return [...within, identity];
}
