import type { Millis } from '../base/units.ts';
import type { CongestionController } from './congestion/controller.ts';
import type { Inbox } from './receive/inbox.ts';
import type { Outbox } from './send/outbox.ts';
import type { ReceivingStats, SendingStats } from './stats.ts';
import type { Writer } from './wire/codec.ts';
import type { Acknowledgment } from './wire/feedback-frames.ts';
import type { OpenedPacket } from './wire/packet.ts';

/** Decides what each stream packet carries, and when it may leave. */
export interface SendingHalf {
  readonly outbox: Outbox;
  /** Whether the application should write more now. */
  readonly wantsData: boolean;
  /** The size of a full data packet. */
  readonly packetBytes: number;
  /** How long an acknowledgment may take before something must have been lost. */
  readonly probeTimeout: Millis;
  /** The application has more to write, so an empty outbox is not the end of a burst. */
  writerWaiting: boolean;
  /** Asks the peer for a sign of life. */
  ping(): void;
  /** Writes the frames of the next stream packet. False when none may leave now. */
  fill(out: Writer, now: Millis): boolean;
  /** When `fill` may next have something, given that it has nothing now. */
  wakeAt(now: Millis): Millis;
  /** `lost` of the feedback packets numbered up to `total` never arrived. */
  onFeedbackPacket?(total: number, lost: number): void;
  onAcknowledgment(frame: Acknowledgment, now: Millis): void;
  /** When the oldest packet in flight was sent. */
  readonly oldestSentAt: Millis | undefined;
  stats(): SendingStats;
}

/** Takes stream packets, and decides when and how they are acknowledged. */
export interface ReceivingHalf {
  readonly inbox: Inbox;
  onPacket(packet: OpenedPacket, now: Millis): void;
  /** Makes the next acknowledgment due at once, and up to date. */
  ackNow(): void;
  /** When the next acknowledgment is due. */
  wakeAt(now: Millis): Millis;
  takeAcknowledgment(now: Millis): Acknowledgment;
  stats(): ReceivingStats;
}

export interface SchemeOptions {
  controller: CongestionController;
  /** A first estimate. */
  rtt: Millis;
  window: number;
  peerWindow: number;
  largestPacket: number;
  origin: number;
}

/** A way of acknowledging data. It makes the two halves of one end of a connection. */
export type Scheme = (options: SchemeOptions) => { sender: SendingHalf; receiver: ReceivingHalf };
