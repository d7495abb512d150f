export interface Settings {
  rounds: number;
  /** Undefined leaves each section its own default. */
  seconds: number | undefined;
  /** For `bulk` and `live`: one link in place of their own. */
  link: string | undefined;
  /** The bitrate of `live` on that link. */
  mbps: number | undefined;
}

/** Thrown by a peer that cannot run on this system. The message says why. */
export class Unavailable extends Error {}

export type Figures<Key extends string> = Record<Key, number>;

/** A peer's medians, or why it has none. */
export type Outcome<Key extends string> = Figures<Key> | string;

export function median(values: number[]): number {
  const sorted = values.filter((value) => !Number.isNaN(value)).sort((a, b) => a - b);
  const at = (index: number): number => sorted[index] ?? Number.NaN;
  return (at((sorted.length - 1) >> 1) + at(sorted.length >> 1)) / 2;
}

export function medians<Key extends string>(runs: Figures<Key>[]): Figures<Key> {
  const keys = Object.keys(runs[0] ?? {}) as Key[];
  return Object.fromEntries(keys.map((key) => [key, median(runs.map((run) => run[key]))])) as Figures<Key>;
}

/** The peers take turns within each round, so that a busy spell on the machine does not fall on one alone. */
export async function takeTurns<Peer, Key extends string>(
  peers: readonly Peer[],
  rounds: number,
  measure: (peer: Peer, seed: number) => Promise<Figures<Key>>,
): Promise<Map<Peer, Outcome<Key>>> {
  const runs = new Map<Peer, Figures<Key>[]>(peers.map((peer) => [peer, []]));
  const reasons = new Map<Peer, string>();
  for (let round = 1; round <= rounds; round++) {
    for (const peer of peers.filter((candidate) => !reasons.has(candidate))) {
      try {
        runs.get(peer)?.push(await measure(peer, round));
      } catch (error) {
        const skipped = error instanceof Unavailable;
        reasons.set(peer, `${skipped ? 'skipped' : 'failed'}: ${(error as Error).message.split('\n').join(' ')}`);
        if (!skipped) process.exitCode = 1;
      }
    }
  }
  return new Map(peers.map((peer) => [peer, reasons.get(peer) ?? medians(runs.get(peer) ?? [])]));
}

/** NaN for a peer that did not run, which the tables show as a dash. */
export function figureOf<Key extends string>(outcome: Outcome<Key> | undefined, key: Key): number {
  return typeof outcome === 'object' ? outcome[key] : Number.NaN;
}
