import type { Millis } from '../../base/units.ts';
import type { CongestionController } from '../congestion/controller.ts';

/** The data segments since the last ACK. */
export interface Pending {
  segments: number;
  bytes: number;
  firstAt: Millis;
  lastAt: Millis;
}

/** What a receiving end can learn of the path by itself. */
export interface OwnPath {
  readonly rtt: Millis;
  /** Sends a keep-alive, whose answer updates `rtt`. */
  ping(): void;
}

/** The receiver's free buffer, and the largest segment that it has seen, in bytes. */
export interface Room {
  window: number;
  segmentBytes: number;
}

/** When the receiver acknowledges, under a scheme whose sender works as TCP's does. */
export interface AckRule {
  /** Whether a segment that is out of order, or fills a gap, is acknowledged at once (RFC 5681, 4.2). */
  readonly instantOnReordering: boolean;
  dueAt(pending: Pending, room: Room): Millis;
  /** The longest that the last of this many segments may wait for its ACK. The sender's timers allow for it. */
  longestDelay(segments: number): Millis;
  onSegment?(inOrder: boolean, now: Millis): void;
  /** `advanced`: it is no duplicate. It covers `segments`. */
  onAck?(advanced: boolean, segments: number, now: Millis): void;
  /** A TARR option with a rate of 1 or more. */
  onRequest?(rate: number, room: Room): void;
}

/** A segment that is about to leave, and the sender's state. */
export interface Departure {
  packet: number;
  /** `timeout`: the retransmission timer or the tail loss probe sent it. */
  kind: 'new' | 'repair' | 'timeout';
  /** The application has nothing to follow it. */
  last: boolean;
  controller: CongestionController;
  packetBytes: number;
  peerWindow: number;
  rtt: Millis;
  /** When the wait for the next ACK began. */
  waitingSince: Millis;
  /** The newest packet that is known to have arrived. A repair never is: its ACK may be for the first copy. */
  acknowledged: number;
  repairsOutstanding: boolean;
}

/** The sender's side of a scheme in which it asks for an ACK rate. */
export interface RateRequests {
  /** The R that this segment's TARR option carries, if it has one. */
  next(departure: Departure, now: Millis): number | undefined;
}
