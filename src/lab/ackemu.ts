import { type Millis, toMbps } from '../base/units.ts';
import { round } from '../protocol/summary.ts';
import { Direction, UDP_HEADER_BYTES, WifiChannel } from './wifi/channel.ts';
import type { LinkSpec } from './wifi/link-spec.ts';

/** 1518- and 64-byte Ethernet frames, as in the TACK paper's Fig. 3. */
const DATA_BYTES = 1472;
const ACK_BYTES = 36;

export type AckPattern = { kind: 'none' } | { kind: 'every'; packets: number } | { kind: 'periodic'; interval: Millis };

export interface AckCost {
  goodputMbps: number;
  /** Packets that arrived, and ACKs sent in answer. */
  dataPackets: number;
  feedbackPackets: number;
  feedbackPerSecond: number;
  collisions: number;
}

/** Reads `none`, `every:L` or `periodic:MS`. */
export function parseAckPattern(text: string): AckPattern | undefined {
  if (text === 'none') return { kind: 'none' };
  const [, packets] = /^every:([1-9]\d{0,5})$/.exec(text) ?? [];
  const interval = Number(/^periodic:(\d{0,9}\.?\d{1,9})$/.exec(text)?.[1]);
  if (packets) return { kind: 'every', packets: Number(packets) };
  return interval >= 0.1 ? { kind: 'periodic', interval } : undefined;
}

/** What ACKs alone cost: a sender that never slows down, and a receiver that answers in a pattern. On the virtual clock. */
export function measureAckCost(spec: LinkSpec, pattern: AckPattern, duration: Millis): AckCost {
  const channel = new WifiChannel<true>(spec);
  let now = 0;
  let dataPackets = 0;
  let tickAt = pattern.kind === 'periodic' ? pattern.interval : Number.POSITIVE_INFINITY;
  const acknowledge = (): void => channel.send(Direction.back, ACK_BYTES + UDP_HEADER_BYTES, true, now);
  const deliver = (direction: Direction): void => {
    if (direction !== Direction.forward) return;
    dataPackets++;
    if (pattern.kind === 'every' && dataPackets % pattern.packets === 0) acknowledge();
  };
  for (; now <= duration; now = Math.min(channel.wakeAt, tickAt)) {
    channel.advance(now, deliver);
    if (pattern.kind === 'periodic' && now >= tickAt) {
      tickAt += pattern.interval;
      acknowledge();
    }
    while (channel.room(Direction.forward) > 0)
      channel.send(Direction.forward, DATA_BYTES + UDP_HEADER_BYTES, true, now);
  }
  const feedbackPackets = channel.counts[Direction.back].packets;
  return {
    goodputMbps: round(toMbps((dataPackets * DATA_BYTES) / duration), 2),
    dataPackets,
    feedbackPackets,
    feedbackPerSecond: round((1000 * feedbackPackets) / duration, 1),
    collisions: channel.collisions,
  };
}
