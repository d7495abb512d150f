import type { Millis } from '../../base/units.ts';
import { measureAckCost } from '../ackemu.ts';
import { Flow } from '../virtual/flow.ts';
import { VirtualNetwork } from '../virtual/network.ts';
import { virtualPerf } from '../virtual/perf.ts';
import { startProjection } from '../virtual/projection.ts';
import { parseLinkSpec } from '../wifi/link-spec.ts';
import type { Settings } from './rounds.ts';
import { fixed, printTable } from './table.ts';

const LINKS = ['crowded', 'crowded,stations=8', 'crowded,hops=2', 'crowded,queue=100'];
/** One run's luck with the air moves its figures by a tenth or more. */
const SEEDS_PER_ROUND = 4;
const DEFAULT_SECONDS = 30;
const MAX_BITRATE = 8e6;

/** A channel with other stations that always have data, on the virtual clock. */
export async function benchCrowded({ rounds, seconds = DEFAULT_SECONDS }: Settings): Promise<void> {
  const duration = 1000 * seconds;
  const seeds = SEEDS_PER_ROUND * rounds;
  const rows = [['', 'Bulk, % of raw UDP', 'Its RTT, ms', "CUBIC's share beside it, %", 'Projection frozen, %']];
  for (const link of LINKS) {
    const seeded = Array.from({ length: seeds }, (_, index) => `${link},seed=${index + 1}`);
    const specs = seeded.map((text) => parseLinkSpec(text));
    const raw = mean(specs.map((spec) => measureAckCost(spec, { kind: 'none' }, duration).goodputMbps));
    const bulk = specs.map((spec) => virtualPerf([spec], {}, duration));
    rows.push([
      link,
      fixed((100 * mean(bulk.map(({ goodputMbps }) => goodputMbps))) / raw, 0),
      fixed(mean(bulk.map(({ rttMs }) => rttMs)), 0),
      fixed(100 * mean(seeded.map((text) => cubicShare(text, duration))), 0),
      fixed(100 * mean(seeded.map((text) => frozenShare(text, duration))), 1),
    ]);
  }
  printTable(`A crowded channel on the virtual clock: means of ${seeds} seeds, ${seconds} s each`, rows);
}

function mean(values: number[]): number {
  return values.reduce((sum, value) => sum + value) / values.length;
}

/** What the model of TCP CUBIC gets of the sum, beside a TACK flow from the same device. */
function cubicShare(link: string, duration: Millis): number {
  const network = new VirtualNetwork([parseLinkSpec(link)]);
  const tack = new Flow(network, {});
  const cubic = new Flow(network, { ack: 'every:2', cc: 'cubic' });
  network.run(duration);
  const bytesOf = ({ receiver }: Flow): number => receiver.stats(duration).bytesReceived;
  return bytesOf(cubic) / (bytesOf(cubic) + bytesOf(tack));
}

function frozenShare(link: string, duration: Millis): number {
  let frozen: Millis = 0;
  const { network, player } = startProjection(
    link,
    MAX_BITRATE,
    {},
    {
      onEvent: ({ event, ms }) => {
        if (event === 'freeze') frozen += ms;
      },
    },
  );
  network.run(duration);
  player.finish(duration);
  return frozen / duration;
}
