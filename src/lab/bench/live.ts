import { setTimeout as sleep } from 'node:timers/promises';
import type { Millis } from '../../base/units.ts';
import type { EmulatedLink } from '../link/link.ts';
import { DATAGRAM_BYTES, FPS, FrameTally } from './frame-tally.ts';
import { openGateway } from './gateways.ts';
import { openRawUdp } from './raw-udp.ts';
import { type Figures, figureOf, type Settings, takeTurns } from './rounds.ts';
import { openStream } from './streams.ts';
import { fixed, printPeers } from './table.ts';
import { type Defer, meterPackets, startLink, withCleanup } from './trial-link.ts';

export interface LiveCase {
  mbps: number;
  spec: string;
}

const CASES: LiveCase[] = [
  { mbps: 25, spec: 'g' },
  { mbps: 16, spec: 'g,loss=1%,ackloss=1%,delay=2' },
  { mbps: 50, spec: 'n,loss=2%,ackloss=2%,delay=2' },
  { mbps: 20, spec: 'g,loss=5%,ackloss=10%,delay=5' },
];
const PEERS = ['raw UDP', 'BBR', 'CUBIC', 'SRT', 'RIST', 'TACK'] as const;
const DEFAULT_SECONDS = 6;
const DEFAULT_MBPS = 16;
/** The first second, in which a sender is still finding the link's rate. */
const IGNORED_FRAMES = FPS;
const DEADLINE: Millis = 100;
/** How long the last frames are waited for. */
const GRACE: Millis = 1000;

type Peer = (typeof PEERS)[number];
type Key = 'onTime' | 'whole' | 'p99' | 'reverse';

/** How much of a fixed-rate stream arrives in time to be shown. */
export async function benchLive({ link, mbps = DEFAULT_MBPS, ...settings }: Settings): Promise<void> {
  for (const stream of link ? [{ mbps, spec: link }] : CASES) await compareLive(PEERS, stream, settings);
  console.log('\n  p99 is of the frames that arrived whole. SRT and RIST run on the relay driver, with a buffer.');
}

/** Prints the table of one stream on one link. */
export async function compareLive(
  peers: readonly Peer[],
  stream: LiveCase,
  { rounds, seconds = DEFAULT_SECONDS }: Pick<Settings, 'rounds' | 'seconds'>,
): Promise<void> {
  // However short the run, some frames must be left to judge.
  const frames = Math.max(Math.round(seconds * FPS), IGNORED_FRAMES + FPS / 2);
  const headings = [`Within ${DEADLINE} ms, %`, 'Whole, %', 'p99, ms', '÷ TACK', 'Reverse packets/s', '÷ TACK'];
  const outcomes = await takeTurns(peers, rounds, (peer, seed) => measure(peer, stream, seed, frames));
  const tack = outcomes.get('TACK');
  printPeers(`Live: ${stream.mbps} Mbit/s at ${FPS} fps on ${stream.spec}`, headings, outcomes, (figures) => [
    fixed(100 * figures.onTime, 1),
    fixed(100 * figures.whole, 1),
    fixed(figures.p99, 0),
    fixed(figures.p99 / figureOf(tack, 'p99'), 2),
    fixed(figures.reverse, 0),
    fixed(figures.reverse / figureOf(tack, 'reverse'), 2),
  ]);
}

function measure(peer: Peer, { mbps, spec }: LiveCase, seed: number, frames: number): Promise<Figures<Key>> {
  return withCleanup(async (defer) => {
    // Other programs cannot be handed the sockets of the TUN driver's namespaces.
    const link = await startLink(spec, seed, peer === 'SRT' || peer === 'RIST' ? 'relay' : undefined, defer);
    const tally = new FrameTally(mbps);
    const send = await open(peer, link, tally, defer);
    const start = performance.now();
    const play = async (from: number, to: number): Promise<void> => {
      for (let index = from; index < to; index++) {
        await sleep(Math.max(0, start + (1000 * index) / FPS - performance.now()));
        send(tally.make());
      }
    };
    await play(0, IGNORED_FRAMES);
    // The stream does not wait for the emulator's answer.
    const [meter] = await Promise.all([meterPackets(link), play(IGNORED_FRAMES, frames)]);
    const { reverse } = await meter();
    for (const giveUpAt = performance.now() + GRACE; !tally.allWhole && performance.now() < giveUpAt; ) await sleep(10);

    const latencies = tally.latencies(IGNORED_FRAMES);
    const judged = frames - IGNORED_FRAMES;
    return {
      onTime: latencies.filter((latency) => latency <= DEADLINE).length / judged,
      whole: latencies.length / judged,
      p99: latencies[Math.ceil(0.99 * latencies.length) - 1] ?? Number.NaN,
      reverse,
    };
  });
}

async function open(peer: Peer, link: EmulatedLink, tally: FrameTally, defer: Defer): Promise<(frame: Buffer) => void> {
  if (peer === 'BBR' || peer === 'CUBIC' || peer === 'TACK') {
    const stream = await openStream(peer, link, tally.onStreamData, defer);
    return (frame) => stream.write(frame);
  }
  const send = await (peer === 'raw UDP'
    ? openRawUdp(link, tally.onDatagram, defer)
    : openGateway(peer, link, tally.onDatagram, defer));
  return (frame) => send(frame, DATAGRAM_BYTES);
}
