import { type Millis, toMbps } from '../../base/units.ts';
import type { PerfResult } from '../../protocol/perf.ts';
import { round } from '../../protocol/summary.ts';
import type { OfferOptions } from '../../transport/handshake/offer.ts';
import { Flow } from './flow.ts';
import { VirtualNetwork } from './network.ts';
import type { HopSpec } from './wire-spec.ts';

/** A bulk transfer over a chain of links, on the virtual clock. */
export function virtualPerf(specs: HopSpec[], options: OfferOptions, duration: Millis): PerfResult {
  const network = new VirtualNetwork(specs);
  const { sender, receiver } = new Flow(network, options);
  network.run(duration);

  const { bytesReceived: bytes, packetsSent: feedbackPackets } = receiver.stats(duration);
  const { dataPackets, retransmissions, rttMs, rttMinMs, packetBytes } = sender.stats(duration);
  return {
    goodputMbps: round(toMbps(bytes / duration), 2),
    seconds: duration / 1000,
    ...{ bytes, dataPackets, retransmissions, feedbackPackets },
    feedbackPerSecond: round((1000 * feedbackPackets) / duration, 1),
    rttMs: round(rttMs, 2),
    rttMinMs: round(rttMinMs, 2),
    packetBytes,
  };
}
