import type { Receiver } from './receive/receiver.ts';
import type { Sender } from './send/sender.ts';
import { type Millis, toMbps } from './units.ts';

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
  /** TACKs and IACKs that arrived. */
  feedbackPackets: number;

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
  bytesInFlight: number;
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

export function collectStats(
  sender: Sender,
  receiver: Receiver,
  counts: PacketCounts,
  origin: number,
  silenceMs: Millis,
): TransportStats {
  const { outbox, rtt } = sender;
  const { inbox } = receiver;
  // The end mark takes an offset but is no byte.
  const written = outbox.written - (outbox.ended ? 1 : 0);
  return {
    bytesDelivered: Math.min(outbox.delivered, written) - origin,
    bytesReceived: inbox.consumed + inbox.readable - origin,
    bytesUnsent: Math.max(0, written - outbox.sent),
    ...counts,
    ...sender.counts,
    tacksSent: receiver.counts.tacks,
    iacksSent: receiver.counts.iacks,
    frequencyUpdates: sender.frequency.updates,
    packetsLost: receiver.losses.lostPackets,
    packetsRepaired: receiver.counts.repaired,
    rttMs: rtt.smoothed,
    rttMinMs: rtt.min,
    queueDelayMs: rtt.queueDelay,
    bandwidthMbps: toMbps(sender.controller.bandwidth),
    deliveryMbps: toMbps(sender.deliveryRate),
    linkMbps: toMbps(sender.linkRate || sender.controller.bandwidth),
    bytesInFlight: sender.flight.bytes,
    ackIntervalMs: sender.frequency.request.interval,
    packetBytes: sender.mtu.packetBytes,
    silenceMs,
  };
}
