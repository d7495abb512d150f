import type { OnProblem } from '../../base/errors.ts';
import { unlessAborted } from '../../base/real-time.ts';
import type { Millis } from '../../base/units.ts';
import { checkCopyable } from '../copyable.ts';
import type { SourceOptions } from '../source-options.ts';
import { inspect, type Media } from './inspect.ts';
import { isPipe, locate } from './location.ts';
import type { Entry, Playlist } from './playlist.ts';
import { chooseTracks, type TrackRequest, type Tracks } from './tracks.ts';

/** Seconds for a photo that is shown alone, and for each of a list. */
const PHOTO_SECONDS = { alone: 10, slide: 5 } as const;
/** What has been inspected is kept for this many entries: the one before, the present one and the next. */
const KEPT = 3;

/** An entry that has been opened. */
export interface Item {
  index: number;
  source: string;
  title: string;
  media: Media;
  tracks: Tracks;
  /** Infinity for a photo that stays. Undefined if it does not say. */
  duration: Millis | undefined;
}

export type Direction = 1 | -1;

/** A playlist's entries, each opened when its turn comes. One that cannot be played is named once, and skipped from then on. */
export class Items {
  readonly playlist: Playlist;
  /** The tracks to play in each item that is opened. */
  request: TrackRequest;
  readonly #options: SourceOptions;
  readonly #onProblem: OnProblem;
  readonly #skipped = new Set<number>();
  readonly #inspected = new Map<number, Media>();
  /** Pipes cannot be opened again. So they are kept to the end, and a seek does not break off their opening. */
  readonly #pipes = new Map<number, Promise<Media>>();
  readonly #closed = new AbortController();
  readonly #told = new Set<string>();

  constructor(playlist: Playlist, options: SourceOptions, onProblem: OnProblem) {
    const { audioTrack, subtitles, subtitleEncoding } = options;
    this.playlist = playlist;
    this.request = { audioTrack, subtitles, subtitleEncoding };
    this.#options = options;
    this.#onProblem = onProblem;
  }

  /** The entry that follows, or with -1 comes before. Undefined at either end, unless it loops. */
  after(index: number, direction: Direction): number | undefined {
    const { length } = this.playlist.entries;
    for (let step = 1; step <= length; step++) {
      const next = index + step * direction;
      if (!this.#options.loop && (next < 0 || next >= length)) return undefined;
      if (!this.#skipped.has((next + length) % length)) return (next + length) % length;
    }
    return undefined;
  }

  /** Where to go when an entry fails. With nothing before it that plays, that is forwards. A gallery never runs out. */
  instead(index: number, direction: Direction): number | undefined {
    const onwards = this.after(index, direction) ?? this.after(index, 1);
    return onwards ?? (this.playlist.isGallery ? this.after(index, -1) : undefined);
  }

  /** The first that opens, from `index` on. Rejects only for a lone file, or when `signal` aborts. */
  async open(index: number, direction: Direction, signal?: AbortSignal): Promise<Item | undefined> {
    for (let at: number | undefined = index; at !== undefined; at = this.instead(at, direction)) {
      try {
        return await this.#open(at, signal);
      } catch (error) {
        signal?.throwIfAborted();
        this.skip(at, error as Error);
      }
    }
    return undefined;
  }

  /** Throws for a lone file. Without an error, it is a pipe that has been read. */
  skip(index: number, error?: Error): void {
    if (error && !this.playlist.isList) throw error;
    if (error && !this.#skipped.has(index)) this.#onProblem(new Error(`Skipped: ${error.message}`, { cause: error }));
    this.#skipped.add(index);
  }

  /** Tells of a problem, unless it has already. */
  tell(problem: Error | string): void {
    const message = typeof problem === 'string' ? problem : problem.message;
    if (!this.#told.has(message)) this.#onProblem(problem);
    this.#told.add(message);
  }

  async close(): Promise<void> {
    this.#closed.abort();
    await Promise.allSettled([...this.#pipes.values()].map(async (pipe) => (await pipe).location.close?.()));
  }

  async #open(index: number, signal: AbortSignal | undefined): Promise<Item> {
    const { entries, isList } = this.playlist;
    const entry = entries[index] as Entry;
    const { source, title, refusal } = entry;
    if (refusal) throw new Error(refusal);
    const media = await this.#inspect(index, entry, signal);
    const { copy, loop } = this.#options;
    const { name, kind } = media.location;
    if (loop && kind === 'pipe' && !media.still)
      throw new Error(`A loop cannot go back to the start of ${name}, a pipe. Save it to a file first.`);
    if (copy) checkCopyable({ name, video: media.video });
    const onMissing = isList ? (message: string): void => this.tell(message) : undefined;
    const onProblem: OnProblem = (problem) => this.tell(problem);
    const tracks = await chooseTracks(media, { ...this.request, copy, onMissing, onProblem });
    return { index, source, title: title ?? media.location.title, media, tracks, duration: this.#durationOf(media) };
  }

  async #inspect(index: number, entry: Entry, signal: AbortSignal | undefined): Promise<Media> {
    const piped = !entry.locate && !this.#pipes.has(index) && (await isPipe(entry.source));
    if (piped && !this.#pipes.has(index)) this.#pipes.set(index, inspectEntry(entry, this.#closed.signal));
    const pipe = this.#pipes.get(index);
    if (pipe) return unlessAborted(pipe, signal);
    const media = this.#inspected.get(index) ?? (await inspectEntry(entry, signal));
    this.#inspected.set(index, media);
    for (const old of [...this.#inspected.keys()].slice(0, -KEPT)) this.#inspected.delete(old);
    return media;
  }

  #durationOf({ still, probed, live }: Media): Millis | undefined {
    if (still !== 'photo') return live ? undefined : probed.duration;
    if (this.playlist.isGallery) return Number.POSITIVE_INFINITY;
    const { slide, loop, duration } = this.#options;
    if (this.playlist.isList) return 1000 * (slide ?? PHOTO_SECONDS.slide);
    return loop ? Number.POSITIVE_INFINITY : 1000 * (slide ?? duration ?? PHOTO_SECONDS.alone);
  }
}

async function inspectEntry(entry: Entry, signal: AbortSignal | undefined): Promise<Media> {
  const location = await (entry.locate?.(signal) ?? locate(entry.source, signal));
  return inspect(location, signal).catch((error: unknown) => {
    location.close?.();
    throw error;
  });
}
