import { fork } from 'node:child_process';
import { once } from 'node:events';
import type { Millis } from '../../base/units.ts';
import { type Figures, medians, type Settings } from './rounds.ts';
import { fixed, printTable } from './table.ts';

const PEER = new URL('./loopback-peer.js', import.meta.url);
const DEFAULT_SECONDS = 3;
const LEAST_RATIO = 0.4;

/** What the transport costs in CPU, where no link is the limit. */
export async function benchLoopback({ rounds, seconds = DEFAULT_SECONDS }: Settings): Promise<void> {
  const runs: Figures<'dgram' | 'tack' | 'ratio'>[] = [];
  while (runs.length < rounds) {
    const dgram = await loopbackMbps('dgram', 1000 * seconds);
    const tack = await loopbackMbps('tack', 1000 * seconds);
    runs.push({ dgram, tack, ratio: tack / dgram });
  }
  const { dgram, tack, ratio } = medians(runs);
  const rows = [
    ['', 'Mbit/s', '÷ bare'],
    ['bare node:dgram', fixed(dgram, 0), fixed(1, 2)],
    ['sealed stream', fixed(tack, 0), fixed(ratio, 2)],
  ];
  printTable('Loopback', rows, [`A ratio of at least ${LEAST_RATIO} is wanted.`]);
  if (!(ratio >= LEAST_RATIO)) process.exitCode = 1;
}

/** Mbit/s delivered between two processes on loopback, by bare `node:dgram` or by the sealed stream. */
async function loopbackMbps(kind: 'dgram' | 'tack', duration: Millis): Promise<number> {
  const sink = fork(PEER, [kind, String(duration)]);
  const [port] = await once(sink, 'message');
  const source = fork(PEER, [kind, String(duration), String(port)]);
  const [mbps] = await once(sink, 'message');
  await Promise.all([source, sink].map((peer) => peer.kill() && once(peer, 'exit')));
  return mbps;
}
