import { measureAckCost } from '../ackemu.ts';
import { virtualPerf } from '../virtual/perf.ts';
import { parseLinkSpec } from '../wifi/link-spec.ts';
import { type Figures, figureOf, type Outcome, type Settings, takeTurns } from './rounds.ts';
import { fixed, printPeers } from './table.ts';
import { transfer } from './transfer.ts';

const LINKS = ['b', 'g', 'n', 'n,loss=1%,ackloss=1%,delay=10'];
const PEERS = ['raw UDP', 'BBR', 'CUBIC', 'TACK'] as const;
const DEFAULT_SECONDS = 4;

type Peer = (typeof PEERS)[number];
type Key = 'mbps' | 'reverse';

/** Goodput and feedback of transfers that fill the link. */
export async function benchBulk(settings: Settings): Promise<void> {
  const { rounds, link, seconds = DEFAULT_SECONDS } = settings;
  for (const spec of link ? [link] : LINKS) await compareBulk(PEERS, spec, settings);
  if (link) return;
  const duration = 1000 * seconds;
  // In real time, one core would be the limit at this rate.
  const virtual = await takeTurns(['raw UDP', 'TACK'] as const, rounds, async (peer, seed): Promise<Figures<Key>> => {
    const spec = { ...parseLinkSpec('ac'), seed };
    const result =
      peer === 'TACK' ? virtualPerf([spec], {}, duration) : measureAckCost(spec, { kind: 'none' }, duration);
    return { mbps: result.goodputMbps, reverse: result.feedbackPerSecond };
  });
  print('ac, on the virtual clock, start-up included', virtual);
}

/** Prints the table of one link. */
export async function compareBulk(
  peers: readonly Peer[],
  spec: string,
  { rounds, seconds = DEFAULT_SECONDS }: Settings,
): Promise<void> {
  const outcomes = await takeTurns(peers, rounds, async (peer, seed): Promise<Figures<Key>> => {
    const { mbps, reverse } = await transfer([peer], spec, seed, 1000 * seconds);
    return { mbps, reverse };
  });
  print(spec, outcomes);
}

function print(title: string, outcomes: Map<Peer, Outcome<Key>>): void {
  const ratio = (figures: Figures<Key>, peer: Peer, key: Key): string =>
    fixed(figures[key] / figureOf(outcomes.get(peer), key), 3);
  const headings = ['Mbit/s', '÷ raw UDP', '÷ BBR', '÷ CUBIC', 'Reverse packets/s', '÷ BBR'];
  printPeers(`Bulk: ${title}`, headings, outcomes, (figures) => [
    fixed(figures.mbps, 1),
    ...(['raw UDP', 'BBR', 'CUBIC'] as const).map((peer) => ratio(figures, peer, 'mbps')),
    fixed(figures.reverse, 0),
    ratio(figures, 'BBR', 'reverse'),
  ]);
}
