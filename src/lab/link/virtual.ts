import type { PerfResult } from '../../session/perf.ts';
import { round } from '../../session/summary.ts';
import { Connection } from '../../transport/connection.ts';
import { createOffer, type OfferOptions } from '../../transport/handshake/offer.ts';
import { type Millis, toMbps } from '../../transport/units.ts';
import { MAX_PACKET_BYTES } from '../../transport/wire/packet.ts';
import { Direction, UDP_HEADER_BYTES, WifiChannel } from '../wifi/channel.ts';
import type { LinkSpec } from '../wifi/link-spec.ts';

const BLOCK = Buffer.alloc(16_384);
/** Timers wake no finer than Node's do. */
const TIMER_TICK: Millis = 1;

/** A bulk transfer between two transport cores, over the channel, on the virtual clock. The CPU sets no limit. */
export function virtualPerf(spec: LinkSpec, options: OfferOptions, duration: Millis): PerfResult {
  const channel = new WifiChannel<Buffer>(spec);
  const offer = createOffer(options);
  const [one, other] = [Buffer.alloc(32, 1), Buffer.alloc(32, 2)];
  const agreed = {
    id: 1,
    exporter: one,
    own: offer,
    peer: offer,
    rtt: 1 + 2 * spec.delay,
    largestPacket: MAX_PACKET_BYTES.ipv4,
  };
  const sender = new Connection({ ...agreed, keys: { send: one, receive: other } }, 0);
  const receiver = new Connection({ ...agreed, keys: { send: other, receive: one } }, 0);
  const out = Buffer.alloc(MAX_PACKET_BYTES.ipv4);
  sender.setWriterWaiting(true);

  let now = 0;
  const turn = (end: Connection, direction: Direction): Millis => {
    for (;;) {
      while (end === sender && sender.wantsData) sender.write(BLOCK);
      const size = end.transmit(out, 0, now);
      if (size === 0) return Math.max(now + TIMER_TICK, end.wakeAt(now));
      channel.send(direction, size + UDP_HEADER_BYTES, Buffer.from(out.subarray(0, size)), now);
    }
  };
  const wakeAt = [0, 0];
  for (; now <= duration && sender.state === 'open'; now = Math.min(channel.wakeAt, ...wakeAt)) {
    channel.advance(now, (direction, datagram) => {
      (direction === Direction.forward ? receiver : sender).receive(datagram, now);
      wakeAt[1 - direction] = now;
    });
    receiver.read();
    if (now >= (wakeAt[Direction.back] ?? 0)) wakeAt[Direction.back] = turn(receiver, Direction.back);
    if (now >= (wakeAt[Direction.forward] ?? 0)) wakeAt[Direction.forward] = turn(sender, Direction.forward);
  }
  if (sender.error) throw sender.error;

  const { bytesReceived: bytes, packetsSent: feedbackPackets } = receiver.stats(now);
  const { dataPackets, retransmissions, rttMs, rttMinMs, packetBytes } = sender.stats(now);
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
