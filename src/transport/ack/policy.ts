import type { BytesPerMs, Millis } from '../../base/units.ts';
import type { AckRequest } from '../wire/stream-frames.ts';

/** What the sender knows of the path. */
export interface PathEstimate {
  rttMin: Millis;
  bandwidth: BytesPerMs;
  packetBytes: number;
  /** ρ and ρ′, from 0 to 1. */
  dataLoss: number;
  ackLoss: number;
  /** The congestion controller is still searching for the link's rate. */
  startingUp: boolean;
}

/** The packets that the receiver has not acknowledged yet. */
export interface Unacknowledged {
  packets: number;
  firstAt: Millis;
}

/** Decides how often TACKs are sent, and what they hold. Both ends of a connection run the same policy. */
export interface AckPolicy {
  /** The most that a hole waits before it is a loss, on a path that has shown no reordering. */
  readonly reorderingAllowance: Millis;
  /** Whether a loss brings an IACK, or waits for the next TACK. */
  readonly lossIacks: boolean;
  /** The request is sent afresh every this many round trips, changed or not. */
  readonly refreshRtts: number;
  /** At the sender: what to ask of the receiver on this path. */
  request(path: PathEstimate): AckRequest;
  /** At the receiver: when the next ACK is due. */
  dueAt(pending: Unacknowledged, request: AckRequest): Millis;
  /** The longest that a packet waits for its ACK. */
  longestDelay(request: AckRequest): Millis;
}

/** The constants of TACK Eq. 4, agreed in the handshake. */
export interface AckParameters {
  /** TACKs per RTTmin. */
  beta: number;
  /** L: packets per TACK at low rates. */
  packets: number;
  /** The shortest TACK interval once Startup is over. */
  floor: Millis;
}
