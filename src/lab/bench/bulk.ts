import type { Writable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Millis, toMbps } from '../../base/units.ts';
import { measureAckCost } from '../ackemu.ts';
import type { EmulatedLink } from '../link/link.ts';
import { virtualPerf } from '../virtual/perf.ts';
import { parseLinkSpec } from '../wifi/link-spec.ts';
import { openRawUdp, type SendDatagrams } from './raw-udp.ts';
import { type Figures, figureOf, type Outcome, type Settings, takeTurns } from './rounds.ts';
import { openStream } from './streams.ts';
import { fixed, printPeers } from './table.ts';
import { type Defer, meterReverse, startLink, withCleanup } from './trial-link.ts';

const LINKS = ['b', 'g', 'n', 'n,loss=1%,ackloss=1%,delay=10'];
const PEERS = ['raw UDP', 'BBR', 'CUBIC', 'TACK'] as const;
const DEFAULT_SECONDS = 4;
const WARM_UP: Millis = 1000;
const DATAGRAM_BYTES = 1472;
/** Enough to keep the queue full. A flood would only take the CPU from the emulator. */
const OVERLOAD = 1.2;
const BLOCK = Buffer.alloc(65_536);

type Peer = (typeof PEERS)[number];
type Key = 'mbps' | 'reverse';

/** Goodput and feedback of transfers that fill the link. */
export async function benchBulk({ rounds, seconds = DEFAULT_SECONDS }: Settings): Promise<void> {
  const duration = 1000 * seconds;
  for (const spec of LINKS)
    print(spec, await takeTurns(PEERS, rounds, (peer, seed) => measure(peer, spec, seed, duration)));
  // In real time, one core would be the limit at this rate.
  const virtual = await takeTurns(['raw UDP', 'TACK'] as const, rounds, async (peer, seed): Promise<Figures<Key>> => {
    const spec = { ...parseLinkSpec('ac'), seed };
    const result =
      peer === 'TACK' ? virtualPerf([spec], {}, duration) : measureAckCost(spec, { kind: 'none' }, duration);
    return { mbps: result.goodputMbps, reverse: result.feedbackPerSecond };
  });
  print('ac, on the virtual clock, start-up included', virtual);
}

function measure(peer: Peer, spec: string, seed: number, duration: Millis): Promise<Figures<Key>> {
  return withCleanup(async (defer) => {
    const link = await startLink(spec, seed, undefined, defer);
    let bytes = 0;
    const count = (data: Buffer): void => {
      bytes += data.length;
    };
    if (peer === 'raw UDP') saturateUdp(await openRawUdp(link, count, defer), link, defer);
    else saturateStream(await openStream(peer, link, count, defer));
    await sleep(WARM_UP);
    const reverse = await meterReverse(link);
    const [before, start] = [bytes, performance.now()];
    await sleep(duration);
    return { mbps: toMbps((bytes - before) / (performance.now() - start)), reverse: await reverse() };
  });
}

function saturateStream(stream: Writable): void {
  const pump = (): void => {
    while (stream.write(BLOCK));
  };
  stream.on('drain', pump);
  pump();
}

function saturateUdp(send: SendDatagrams, link: EmulatedLink, defer: Defer): void {
  const capacityMbps = measureAckCost({ ...link.spec, loss: 0, delay: 0 }, { kind: 'none' }, 500).goodputMbps;
  const datagramsPerMs = (OVERLOAD * capacityMbps) / toMbps(DATAGRAM_BYTES);
  // This also bounds the burst after a late timer.
  const filler = Buffer.alloc(512 * DATAGRAM_BYTES);
  const start = performance.now();
  let sent = 0;
  const timer = setInterval(() => {
    const due = Math.floor((performance.now() - start) * datagramsPerMs);
    send(filler.subarray(0, (due - sent) * DATAGRAM_BYTES), DATAGRAM_BYTES);
    sent = due;
  }, 1);
  defer(() => clearInterval(timer));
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
