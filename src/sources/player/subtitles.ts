import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { causeOf } from '../../base/file-errors.ts';
import type { Millis } from '../../base/units.ts';
import type { Size } from '../../media/frame.ts';
import type { Media } from './inspect.ts';
import { type Drawer, openDrawer, type SubtitleDrawing } from './subtitle-drawers.ts';
import type { SubtitleTrack } from './tracks.ts';

export type { SubtitleDrawing };

/** Enough to go to and fro between tracks, or between the items of a list. */
const TRACKS_KEPT = 4;

/** One track, with the temporary folder and the processes that it needs. */
class PreparedTrack {
  readonly #folder = temporaryFolder();
  readonly #closed = new AbortController();
  readonly #drawer: Promise<Drawer>;
  readonly #drawings = new Set<Promise<unknown>>();
  readonly #remove = (): void => rmSync(this.#folder, { recursive: true, force: true });
  failed = false;

  constructor(media: Media, { source }: SubtitleTrack) {
    process.once('exit', this.#remove);
    this.#drawer = openDrawer(media, source, this.#folder, this.#closed.signal);
    this.#drawer.catch(() => {
      this.failed = true;
    });
  }

  drawing(size: Size, from: Millis, signal: AbortSignal): Promise<SubtitleDrawing> {
    const drawing = this.#drawer.then((drawer) => {
      this.#closed.signal.throwIfAborted();
      signal.throwIfAborted();
      return drawer.drawing(size, from, signal);
    });
    this.#drawings.add(drawing);
    return drawing.finally(() => this.#drawings.delete(drawing));
  }

  async stop(): Promise<void> {
    const drawer = await this.#drawer.catch(() => undefined);
    await drawer?.stop?.();
  }

  async close(): Promise<void> {
    this.#closed.abort();
    await this.stop();
    await Promise.allSettled(this.#drawings);
    process.off('exit', this.#remove);
    this.#remove();
  }
}

function temporaryFolder(): string {
  try {
    return mkdtempSync(join(tmpdir(), 'tackcast-subtitles-'));
  } catch (error) {
    throw new Error(`Cannot show subtitles: no file can be made in ${tmpdir()}: ${causeOf(error)}.`);
  }
}

/** Makes subtitles ready for ffmpeg to draw, and keeps what it has made until it is closed. */
export class SubtitleRenderer {
  /** The one used last is last. */
  readonly #tracks = new Map<string, PreparedTrack>();
  readonly #closing = new Set<Promise<void>>();
  #closed = false;

  /** Rejects with the reason that they cannot be drawn. */
  async drawing(
    media: Media,
    track: SubtitleTrack,
    size: Size,
    from: Millis,
    signal: AbortSignal,
  ): Promise<SubtitleDrawing> {
    signal.throwIfAborted();
    if (this.#closed) throw new Error('The subtitles have been closed.');
    const key = JSON.stringify([media.location.input.url, track.source]);
    if (this.#tracks.get(key)?.failed) this.#drop(key);
    const prepared = this.#tracks.get(key) ?? new PreparedTrack(media, track);
    this.#tracks.delete(key);
    for (const other of this.#tracks.values()) void other.stop();
    this.#tracks.set(key, prepared);
    for (const old of [...this.#tracks.keys()].slice(0, -TRACKS_KEPT)) this.#drop(old);
    return prepared.drawing(size, from, signal);
  }

  /** Resolves when its processes and files have gone. */
  async close(): Promise<void> {
    this.#closed = true;
    for (const key of [...this.#tracks.keys()]) this.#drop(key);
    await Promise.all(this.#closing);
  }

  #drop(key: string): void {
    const track = this.#tracks.get(key);
    if (!track) return;
    this.#tracks.delete(key);
    // A file that is still open cannot be removed on Windows, which is no reason to fail.
    const closing: Promise<void> = track
      .close()
      .catch(() => {})
      .then(() => void this.#closing.delete(closing));
    this.#closing.add(closing);
  }
}
