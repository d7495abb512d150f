import type { Millis } from '../../base/units.ts';

/** Where a list, or a single file, was stopped. */
export interface Bookmark {
  item: number;
  position: Millis;
}

/** Remembers where each file was stopped. `sources` are a playlist's, in order. */
export class Bookmarks {
  /** Of the entries that have one, the one that was played last. */
  async find(_sources: string[]): Promise<Bookmark | undefined> {
    return undefined;
  }

  /** Undefined: it was played to its end. Never rejects, and never makes its caller wait. */
  save(_source: string, _position: Millis | undefined): void {}

  /** Resolves when all is written. */
  async close(): Promise<void> {}
}
