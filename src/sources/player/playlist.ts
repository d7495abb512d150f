/** One thing to play. */
export interface Entry {
  /** A path, an address or `-`, as `locate` takes it. */
  source: string;
  /** What its list calls it. */
  title?: string | undefined;
  /** Why it may not be played, as a whole message that names it. It is skipped when its turn comes. */
  refusal?: string | undefined;
}

export interface Playlist {
  entries: Entry[];
  /** False for a single file or address, whose failure is the projection's. */
  isList: boolean;
}

/** What `sources` name, in order. No entry is opened. */
export async function readPlaylist(sources: string[]): Promise<Playlist> {
  return { entries: sources.map((source) => ({ source })), isList: sources.length > 1 };
}
