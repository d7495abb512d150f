import type { BytesPerMs, Millis } from '../../base/units.ts';
import type { RateSample } from '../wire/feedback-frames.ts';

/** How the packets that one TACK takes out of flight were sent. */
export interface Batch {
  firstSentAt: Millis;
  /** The next packet was sent together with the last of them, and had not arrived. */
  splitsBurst: boolean;
}

/** What one acknowledgment tells the congestion controller. */
export interface CongestionSample {
  /** Bytes that left the network, received or lost, and bytes still in it. */
  departed: number;
  inFlight: number;
  /** Only from TACK's sender, and only if something departed. */
  batch?: Batch | undefined;
  /** The departed bytes that arrived. */
  acknowledged: number;
  packetBytes: number;
  rate: RateSample | undefined;
  rtt: Millis;
  rttMin: Millis;
  /** How long even the quickest recent packet waited in queues. */
  queueDelay: Millis;
  /** The recent share of packets lost. */
  loss: number;
  /** Packets given up since the last feedback. */
  newlyLost: number;
  /** About when the last of them was sent. */
  lostSentAt: Millis;
  ackInterval: Millis;
  /** A packet sent after the previous round ended has been acknowledged. */
  roundEnded: boolean;
}

export interface CongestionController {
  /** The estimate of the link's rate. */
  readonly bandwidth: BytesPerMs;
  /** The most bytes that may be in flight. */
  readonly window: number;
  readonly startingUp: boolean;
  /** The mean wait for the air, while the channel is crowded. */
  readonly airWait?: Millis | undefined;
  /** `bursty`: the application ran out of data a moment ago, as video does after each frame. Infinite if unpaced. */
  pacingRate(bursty: boolean): BytesPerMs;
  onFeedback(sample: CongestionSample, now: Millis): void;
  /** The retransmission timer ran out. TACK has none. */
  onTimeout?(now: Millis): void;
}
