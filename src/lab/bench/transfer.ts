import type { Writable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Millis, toMbps } from '../../base/units.ts';
import { measureAckCost } from '../ackemu.ts';
import type { EmulatedLink } from '../link/link.ts';
import { openRawUdp, type SendDatagrams } from './raw-udp.ts';
import { openStream, type StreamPeer } from './streams.ts';
import { type Defer, meterPackets, type PacketRates, startLink, withCleanup } from './trial-link.ts';

const WARM_UP: Millis = 1000;
const DATAGRAM_BYTES = 1472;
/** Enough to keep the queue full. A flood would only take the CPU from the emulator. */
const OVERLOAD = 1.2;
const BLOCK = Buffer.alloc(65_536);

export interface Transfer extends PacketRates {
  /** The goodput of each flow, in the order given. */
  flowMbps: number[];
  /** Their sum. */
  mbps: number;
}

/** Fills a link with these flows from one device, all at once, and measures them after a warm-up. */
export function transfer(
  flows: (StreamPeer | 'raw UDP')[],
  spec: string,
  seed: number,
  duration: Millis,
): Promise<Transfer> {
  return withCleanup(async (defer) => {
    const link = await startLink(spec, seed, undefined, defer);
    const counters = flows.map((peer) => ({ peer, bytes: 0 }));
    const starts: (() => void)[] = [];
    // All connect before any sends, so that none has the link to itself at first.
    for (const counter of counters) {
      const count = (data: Buffer): void => {
        counter.bytes += data.length;
      };
      if (counter.peer === 'raw UDP') {
        const send = await openRawUdp(link, count, defer);
        starts.push(() => saturateUdp(send, link, defer));
      } else {
        const stream = await openStream(counter.peer, link, count, defer);
        starts.push(() => saturateStream(stream));
      }
    }
    for (const start of starts) start();
    await sleep(WARM_UP);
    const packetRates = await meterPackets(link);
    for (const counter of counters) counter.bytes = 0;
    const startedAt = performance.now();
    await sleep(duration);
    const elapsed = performance.now() - startedAt;
    const flowMbps = counters.map(({ bytes }) => toMbps(bytes / elapsed));
    return { flowMbps, mbps: flowMbps.reduce((sum, mbps) => sum + mbps), ...(await packetRates()) };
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
