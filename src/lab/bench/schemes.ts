import { type Figures, figureOf, type Settings, takeTurns } from './rounds.ts';
import type { StreamPeer } from './streams.ts';
import { fixed, printPeers } from './table.ts';
import { transfer } from './transfer.ts';

const LINK = 'g';
const DEFAULT_SECONDS = 3;
const PEERS = {
  'kernel BBR': 'BBR',
  'every:2, bbr': { ack: 'every:2', cc: 'bbr' },
  'kernel CUBIC': 'CUBIC',
  'every:2, cubic': { ack: 'every:2', cc: 'cubic' },
  'every:1, bbr': { ack: 'every:1', cc: 'bbr' },
  'tarr:16, bbr': { ack: 'tarr:16', cc: 'bbr' },
  'tarr:16, cubic': { ack: 'tarr:16', cc: 'cubic' },
  'periodic:20, bbr': { ack: 'periodic:20', cc: 'bbr' },
  'smartacking, newreno': { ack: 'smartacking', cc: 'newreno' },
  'tack, cubic': { ack: 'tack', cc: 'cubic' },
} satisfies Record<string, StreamPeer>;

/** The other ACK policies and controllers, beside the kernel's TCP that `every:2` models. */
export async function benchSchemes({ rounds, seconds = DEFAULT_SECONDS }: Settings): Promise<void> {
  const names = Object.keys(PEERS) as (keyof typeof PEERS)[];
  const outcomes = await takeTurns(names, rounds, async (name, seed): Promise<Figures<'mbps' | 'perAck'>> => {
    const { mbps, forward, reverse } = await transfer([PEERS[name]], LINK, seed, 1000 * seconds);
    return { mbps, perAck: forward / reverse };
  });
  const kernel = figureOf(outcomes.get('kernel BBR'), 'mbps');
  const headings = ['Mbit/s', '÷ kernel BBR', 'Packets there for each one back'];
  printPeers(`ACK schemes: ${LINK}`, headings, outcomes, ({ mbps, perAck }) => [
    fixed(mbps, 1),
    fixed(mbps / kernel, 3),
    fixed(perAck, 1),
  ]);
}
