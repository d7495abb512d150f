import { type Millis, toMbps } from '../../base/units.ts';
import type { PerfResult } from '../../protocol/perf.ts';
import { round } from '../../protocol/summary.ts';
import type { Reading } from '../perf/measurement.ts';
import { Flow, type FlowOptions } from './flow.ts';
import { VirtualNetwork } from './network.ts';
import type { HopSpec } from './wire-spec.ts';

/** A bulk transfer over a chain of links, on the virtual clock. */
export class VirtualTransfer {
  readonly #network: VirtualNetwork;
  readonly #flow: Flow;
  #ms: Millis = 0;
  #packets = 0;
  #carried = 0;

  constructor(specs: HopSpec[], options: FlowOptions) {
    this.#network = new VirtualNetwork(specs);
    this.#flow = new Flow(this.#network, options);
  }

  runUntil(ms: Millis): Reading {
    this.#network.run(ms);
    const { bytesReceived: bytes, packetsReceived } = this.#flow.receiver.stats(ms);
    const { rttMs, retransmissions, packetBytes } = this.#flow.sender.stats(ms);
    this.#carried += (packetsReceived - this.#packets) * packetBytes;
    this.#packets = packetsReceived;
    this.#ms = ms;
    return { ms, bytes, carried: this.#carried, rttMs, retransmissions };
  }

  get result(): PerfResult {
    const duration = this.#ms;
    const { bytesReceived: bytes, packetsSent: feedbackPackets } = this.#flow.receiver.stats(duration);
    const { dataPackets, retransmissions, rttMs, rttMinMs, packetBytes } = this.#flow.sender.stats(duration);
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
}

export function virtualPerf(specs: HopSpec[], options: FlowOptions, duration: Millis): PerfResult {
  const transfer = new VirtualTransfer(specs, options);
  transfer.runUntil(duration);
  return transfer.result;
}
