import type { Millis } from '../base/units.ts';
import type { ReceivingHalf, SendingHalf } from './scheme.ts';

/** One end's view of a connection. Counts run from its start. */
export interface TransportStats {
  /** Stream bytes that the peer has acknowledged, and that have arrived here in order. */
  bytesDelivered: number;
  bytesReceived: number;
  /** Stream bytes written and not yet sent. */
  bytesUnsent: number;
  /** Sealed packets of every kind. */
  packetsSent: number;
  packetsReceived: number;
  /** Datagrams dropped as forged, altered or replayed. */
  packetsRejected: number;

  /** Packets sent with stream data, retransmissions included. */
  dataPackets: number;
  retransmissions: number;
  /** Times that data went unacknowledged until the probe timer fired. */
  timeouts: number;
  /** Acknowledgments that arrived: TACKs and IACKs, or plain ACKs. */
  feedbackPackets: number;

  /** Under the policies that are not TACK, plain ACKs. */
  tacksSent: number;
  /** IACKs for a loss or a window change. */
  iacksSent: number;
  /** IACKs that set the peer's TACK frequency. */
  frequencyUpdates: number;
  /** The peer's packets that were given up, and its retransmissions that filled a gap. */
  packetsLost: number;
  packetsRepaired: number;

  rttMs: Millis;
  rttMinMs: Millis;
  /** How far the quickest recent packet was above `rttMinMs`. */
  queueDelayMs: Millis;
  /** The congestion controller's estimate of the link, and the peer's latest measurement. */
  bandwidthMbps: number;
  deliveryMbps: number;
  /** The latest measurement that showed what the link can do. It falls sooner than the estimate, and is noisier. */
  linkMbps: number;
  /** How long feedback waits for its turn on a crowded channel, on average. 0 on any other. */
  airWaitMs: Millis;
  bytesInFlight: number;
  /** How long ago the oldest packet in flight was sent. It shows a stalled link before any measurement can. */
  flightAgeMs: Millis;
  ackIntervalMs: Millis;
  /** The UDP payload size in use. */
  packetBytes: number;
  /** Time since the peer was last heard. */
  silenceMs: Millis;
}

export type PacketCounts = Pick<
  TransportStats,
  'packetsSent' | 'packetsReceived' | 'packetsRejected' | 'feedbackPackets'
>;

export type ReceivingStats = Pick<TransportStats, 'tacksSent' | 'iacksSent' | 'packetsLost' | 'packetsRepaired'>;

export type SendingStats = Omit<
  TransportStats,
  | keyof PacketCounts
  | keyof ReceivingStats
  | 'bytesDelivered'
  | 'bytesReceived'
  | 'bytesUnsent'
  | 'flightAgeMs'
  | 'silenceMs'
>;

export function collectStats(
  sender: SendingHalf,
  receiver: ReceivingHalf,
  counts: PacketCounts,
  origin: number,
  heardAt: Millis,
  now: Millis,
): TransportStats {
  const { outbox } = sender;
  const { inbox } = receiver;
  // The end mark takes an offset but is no byte.
  const written = outbox.written - (outbox.ended ? 1 : 0);
  return {
    bytesDelivered: Math.min(outbox.delivered, written) - origin,
    bytesReceived: inbox.consumed + inbox.readable - origin,
    bytesUnsent: Math.max(0, written - outbox.sent),
    ...counts,
    ...sender.stats(),
    ...receiver.stats(),
    flightAgeMs: now - (sender.oldestSentAt ?? now),
    silenceMs: now - heardAt,
  };
}
