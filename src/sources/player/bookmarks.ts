import { createHmac } from 'node:crypto';
import { realpath } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { OnProblem } from '../../base/errors.ts';
import type { Millis } from '../../base/units.ts';
import { homeFolder } from '../../pairing/home.ts';
import { BookmarkFile, type Mark } from './bookmark-file.ts';

/** So many places part of the way through are kept, and as many others: a folder of photos pushes no film out. */
export const MAX_MARKS = 500;
/** A stop this near the beginning or the end counts as being there. A short clip has shorter edges. */
const EDGE = { longest: 5000, share: 0.05, ofUnknownLength: 2000 } as const;

/** Where a list, or a single file, was stopped. */
export interface Bookmark {
  item: number;
  position: Millis;
}

/** Remembers where each file was stopped. `sources` are a playlist's, in order. */
export class Bookmarks {
  readonly #file: BookmarkFile;
  readonly #onProblem: OnProblem;
  /** In the order in which they were last saved. */
  readonly #unwritten = new Map<string, Mark['position']>();
  #writing: Promise<void> = Promise.resolve();
  #told = false;

  /** `onProblem` is told, once, that the file cannot be used. */
  constructor(onProblem: OnProblem = () => {}, folder: string = homeFolder()) {
    this.#file = new BookmarkFile(join(folder, 'bookmarks.json'));
    this.#onProblem = onProblem;
  }

  /** In the entry that was played last or, if that was played to its end, in the next. Undefined: at the very beginning. */
  async find(sources: string[]): Promise<Bookmark | undefined> {
    await this.#writing;
    const contents = await this.#file.read().catch((error: Error) => this.#tell(error));
    if (!contents?.marks.length) return undefined;
    const keys = (await Promise.all(sources.map(identify))).map((identity) => keyOf(identity, contents.salt));
    const wanted = new Set(keys);
    const last = contents.marks.findLast(({ key }) => wanted.has(key));
    if (!last) return undefined;
    const item = keys.indexOf(last.key) + (last.position === null ? 1 : 0);
    const position = contents.marks.find(({ key }) => key === keys[item])?.position ?? 0;
    return item < sources.length && (item > 0 || position > 0) ? { item, position } : undefined;
  }

  /** An undefined `position`: it was played to its end. Never rejects, and never makes its caller wait. */
  save(source: string, position: Millis | undefined, duration?: Millis | null): void {
    if (source === '-') return;
    this.#unwritten.delete(source);
    this.#unwritten.set(source, placeOf(position, duration));
    this.#writing = this.#writing.then(() => this.#write()).catch((error: Error) => this.#tell(error));
  }

  /** Resolves when all is written. */
  close(): Promise<void> {
    return this.#writing;
  }

  async #write(): Promise<void> {
    const unwritten = [...this.#unwritten];
    this.#unwritten.clear();
    if (unwritten.length === 0) return;
    const places = await Promise.all(
      unwritten.map(async ([source, position]) => ({ identity: await identify(source), position })),
    );
    await this.#file.change(({ salt, marks }) =>
      places.map(({ identity, position }) => ({ key: keyOf(identity, salt), position })).reduce(withMark, marks),
    );
  }

  #tell(error: Error): undefined {
    if (!this.#told) this.#onProblem(error.message);
    this.#told = true;
  }
}

function placeOf(position: Millis | undefined, duration: Millis | null | undefined): Mark['position'] {
  const edge = duration ? Math.min(EDGE.longest, EDGE.share * duration) : EDGE.ofUnknownLength;
  if (position === undefined || (duration && position > duration - edge)) return null;
  return Number.isFinite(position) && position >= edge ? Math.round(position) : 0;
}

function withMark(marks: Mark[], mark: Mark): Mark[] {
  const all = [...marks.filter(({ key }) => key !== mark.key), mark];
  const alike = all.filter(({ position }) => !position === !mark.position);
  const oldest = new Set(alike.slice(0, -MAX_MARKS));
  return all.filter((each) => !oldest.has(each));
}

/** The same for every way of naming one file, and for an address whatever its user and password. */
async function identify(source: string): Promise<string> {
  const isAddress = /^\w+:\/\//.test(source) && URL.canParse(source);
  if (isAddress && !/^file:/i.test(source)) {
    const { protocol, host, pathname, search } = new URL(source);
    return `${protocol}//${host}${pathname}${search}`;
  }
  try {
    return await realpath(isAddress ? fileURLToPath(source) : source);
  } catch {
    return resolve(source);
  }
}

/** Salted, so that no table of well-known names fits everyone's file. */
function keyOf(identity: string, salt: string): string {
  return createHmac('sha256', salt).update(identity, 'utf16le').digest('hex').slice(0, 32);
}
