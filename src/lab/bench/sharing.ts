import { type Figures, type Settings, takeTurns } from './rounds.ts';
import type { StreamPeer } from './streams.ts';
import { fixed, printPeers } from './table.ts';
import { transfer } from './transfer.ts';

const DEFAULT_SECONDS = 11;
/** CUBIC fills any queue, so it meets its rivals in a short one. */
const SHORT_QUEUE = 'g,delay=10,queue=100';
const CASES = {
  'TACK and TACK': { flows: ['TACK', 'TACK'], spec: 'g' },
  'TACK and CUBIC': { flows: ['TACK', 'CUBIC'], spec: SHORT_QUEUE },
  'BBR and CUBIC': { flows: ['BBR', 'CUBIC'], spec: SHORT_QUEUE },
} satisfies Record<string, { flows: StreamPeer[]; spec: string }>;

type Key = 'first' | 'second' | 'share';

/** How two bulk flows from one device divide a link. */
export async function benchSharing({ rounds, seconds = DEFAULT_SECONDS }: Settings): Promise<void> {
  const names = Object.keys(CASES) as (keyof typeof CASES)[];
  const outcomes = await takeTurns(names, rounds, async (name, seed): Promise<Figures<Key>> => {
    const { flows, spec } = CASES[name];
    const { flowMbps, mbps } = await transfer(flows, spec, seed, 1000 * seconds);
    const [first = 0, second = 0] = flowMbps;
    return { first, second, share: first / mbps };
  });
  const headings = ['First, Mbit/s', 'Second, Mbit/s', "First's share, %"];
  printPeers(`Sharing: g, and with CUBIC ${SHORT_QUEUE}`, headings, outcomes, ({ first, second, share }) => [
    fixed(first, 1),
    fixed(second, 1),
    fixed(100 * share, 0),
  ]);
}
