import type { Millis } from '../../base/units.ts';
import { virtualPerf } from '../virtual/perf.ts';
import { parseHopSpec } from '../virtual/wire-spec.ts';
import { type Figures, medians, type Settings } from './rounds.ts';
import { fixed, printTable } from './table.ts';

type Load = [link: string, duration: Millis];

/** Each pair moves about as many packets, but for the one whose duration is the point. */
const CASES: Record<string, [usual: Load, tenfold: Load]> = {
  'Bitrate, 20 to 200 Mbit/s': [
    ['wire,rate=20,delay=10,loss=0.5%', 100_000],
    ['wire,rate=200,delay=10,loss=0.5%', 10_000],
  ],
  'Gaps, 1 to 10% loss at 100 ms': [
    ['wire,rate=100,delay=50,loss=1%', 20_000],
    ['wire,rate=100,delay=50,loss=10%', 20_000],
  ],
  'Duration, 1 to 10 minutes': [
    ['wire,rate=20,delay=10,loss=0.5%', 60_000],
    ['wire,rate=20,delay=10,loss=0.5%', 600_000],
  ],
};

/** µs of CPU for each data packet, at both ends and on the link. */
function costOf([link, duration]: Load, ack: string): number {
  const before = process.cpuUsage();
  const { dataPackets } = virtualPerf([parseHopSpec(link)], { ack }, duration);
  const { user, system } = process.cpuUsage(before);
  return (user + system) / dataPackets;
}

export async function benchScaling({ rounds }: Settings): Promise<void> {
  const rows = [['', 'Usual, µs', 'Tenfold, µs', 'Ratio']];
  for (const ack of ['tack', 'every:2']) {
    costOf(['wire,rate=100,delay=10,loss=2%', 5000], ack);
    for (const [name, [usual, tenfold]] of Object.entries(CASES)) {
      const measure = (): Figures<'usual' | 'tenfold'> => ({
        usual: costOf(usual, ack),
        tenfold: costOf(tenfold, ack),
      });
      const cost = medians(Array.from({ length: rounds }, measure));
      rows.push([`${ack}: ${name}`, fixed(cost.usual, 1), fixed(cost.tenfold, 1), fixed(cost.tenfold / cost.usual, 2)]);
    }
  }
  printTable('Scaling: the cost of a packet on the virtual clock', rows);
}
