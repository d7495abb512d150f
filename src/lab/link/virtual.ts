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

/** Two transport cores joined by the channel, on the virtual clock. The CPU sets no limit. */
export class VirtualLink {
  now: Millis = 0;
  readonly sender: Connection;
  readonly receiver: Connection;
  readonly #channel: WifiChannel<Buffer>;
  readonly #out = Buffer.alloc(MAX_PACKET_BYTES.ipv4);

  constructor(spec: LinkSpec, options: OfferOptions) {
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
    this.sender = new Connection({ ...agreed, keys: { send: one, receive: other } }, 0);
    this.receiver = new Connection({ ...agreed, keys: { send: other, receive: one } }, 0);
    this.#channel = new WifiChannel(spec);
  }

  /** `application` writes and reads whenever anything has happened, and says when it next has something of its own to do. */
  run(until: Millis, application: (now: Millis) => Millis): void {
    const { sender, receiver } = this;
    let wakeAt = this.now;
    for (; this.now <= until && sender.state === 'open'; this.now = Math.min(this.#channel.wakeAt, wakeAt)) {
      const { now } = this;
      this.#channel.advance(now, (direction, datagram) => {
        (direction === Direction.forward ? receiver : sender).receive(datagram, now);
        wakeAt = now;
      });
      if (now < wakeAt) continue;
      do wakeAt = application(now);
      while (this.#transmit(receiver, Direction.back) + this.#transmit(sender, Direction.forward) > 0);
      wakeAt = Math.min(
        wakeAt,
        TIMER_TICK * Math.ceil(Math.min(sender.wakeAt(now), receiver.wakeAt(now)) / TIMER_TICK),
      );
    }
    if (sender.error) throw sender.error;
  }

  /** Returns how many packets it sent. */
  #transmit(end: Connection, direction: Direction): number {
    for (let sent = 0; ; sent++) {
      const size = end.transmit(this.#out, 0, this.now);
      if (size === 0) return sent;
      this.#channel.send(direction, size + UDP_HEADER_BYTES, Buffer.from(this.#out.subarray(0, size)), this.now);
    }
  }
}

/** A bulk transfer on the virtual clock. */
export function virtualPerf(spec: LinkSpec, options: OfferOptions, duration: Millis): PerfResult {
  const link = new VirtualLink(spec, options);
  const { sender, receiver } = link;
  sender.setWriterWaiting(true);
  link.run(duration, () => {
    while (sender.wantsData) sender.write(BLOCK);
    receiver.read();
    return Number.POSITIVE_INFINITY;
  });

  const { bytesReceived: bytes, packetsSent: feedbackPackets } = receiver.stats(duration);
  const { dataPackets, retransmissions, rttMs, rttMinMs, packetBytes } = sender.stats(duration);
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
