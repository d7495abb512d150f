import type { Millis } from '../../base/units.ts';
import { MAX_GAPS } from '../wire/feedback-frames.ts';
import type { AckRequest } from '../wire/stream-frames.ts';
import type { AckParameters, AckPolicy, PathEstimate, Unacknowledged } from './policy.ts';

/** Eq. 4 never acknowledges an odd last packet. It waits this long, or an interval if that is longer. */
const LONGEST_DELAY: Millis = 40;
/** TACKs come this many times as often in Startup. One per packet would take a third of the air. */
const STARTUP_SPEEDUP = 4;

export interface GapReporting {
  /** Q: the gaps that a TACK always has room for. */
  gaps: number;
  /** Whether Eq. 5 adds more when ACKs are being lost. */
  rich: boolean;
  /** A cap on the paper's RTTmin/4. */
  allowance: Millis;
  /** Default: the request is sent only when it has doubled or halved. */
  refreshRtts?: number;
}

/** TACK Eq. 4: the lesser of one ACK per L packets and β per RTTmin. */
export class TackPolicy implements AckPolicy {
  readonly reorderingAllowance: Millis;
  readonly lossIacks = true;
  readonly refreshRtts: number;
  readonly #parameters: AckParameters;
  readonly #reporting: GapReporting;

  constructor(parameters: AckParameters, reporting: GapReporting) {
    this.#parameters = parameters;
    this.#reporting = reporting;
    this.reorderingAllowance = reporting.allowance;
    this.refreshRtts = reporting.refreshRtts ?? Number.POSITIVE_INFINITY;
  }

  request(path: PathEstimate): AckRequest {
    const { beta, packets, floor } = this.#parameters;
    const interval = Math.max(floor, path.rttMin / beta);
    return {
      interval: path.startingUp ? interval / STARTUP_SPEEDUP : interval,
      packets: path.startingUp ? 1 : packets,
      gaps: this.#gapsFor(path),
      rttMin: path.rttMin,
    };
  }

  /**
   * The interval runs from the first unacknowledged packet rather than from the last TACK,
   * so a TACK never contends for the air with the start of a burst.
   */
  dueAt(pending: Unacknowledged, request: AckRequest): Millis {
    return pending.firstAt + (pending.packets >= request.packets ? request.interval : this.longestDelay(request));
  }

  longestDelay(request: AckRequest): Millis {
    return Math.max(request.interval, LONGEST_DELAY);
  }

  /** TACK Eq. 5: room for every gap whose IACK is expected to be lost. */
  #gapsFor(path: PathEstimate): number {
    const { gaps, rich } = this.#reporting;
    if (!rich) return gaps;
    const { beta, packets } = this.#parameters;
    const bdpPackets = (path.bandwidth * path.rttMin) / path.packetBytes;
    const expected = path.dataLoss * path.ackLoss * (bdpPackets >= beta * packets ? bdpPackets : packets);
    return Math.min(MAX_GAPS, Math.max(gaps, Math.ceil(expected)));
  }
}
