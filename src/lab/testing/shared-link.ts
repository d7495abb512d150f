import { Connection } from '../../transport/connection.ts';
import { createOffer } from '../../transport/handshake/offer.ts';
import type { Millis } from '../../transport/units.ts';
import { Direction, UDP_HEADER_BYTES, WifiChannel } from '../wifi/channel.ts';
import { parseLinkSpec } from '../wifi/link-spec.ts';

const BLOCK = Buffer.alloc(8192);

/** Bulk flows from one device that start at these times, on the virtual clock. Gives each one's bytes in every second. */
export function shareLink(link: string, starts: Millis[], seconds: number): number[][] {
  const spec = parseLinkSpec(link);
  const channel = new WifiChannel<() => void>(spec);
  const [offer, key, out] = [createOffer({}), Buffer.alloc(32), Buffer.alloc(1472)];
  const options = {
    id: 1,
    keys: { send: key, receive: key },
    exporter: key,
    own: offer,
    peer: offer,
    rtt: 1 + 2 * spec.delay,
    largestPacket: 1472,
  };
  const flows = starts.map((start) => ({
    start,
    ends: [new Connection(options, start), new Connection(options, start)] as const,
    bytes: Array<number>(seconds).fill(0),
  }));
  let now = 0;
  for (; now < 1000 * seconds; now += 0.5) {
    channel.advance(now, (_, arrive) => arrive());
    for (const { ends, bytes } of flows.filter(({ start }) => now >= start)) {
      const second = Math.floor(now / 1000);
      bytes[second] = (bytes[second] ?? 0) + (ends[1].read()?.length ?? 0);
      ends[0].setWriterWaiting(true);
      for (const direction of [Direction.forward, Direction.back]) {
        for (;;) {
          while (ends[0].wantsData) ends[0].write(BLOCK);
          const packet = Buffer.from(out.subarray(0, ends[direction].transmit(out, 0, now)));
          if (packet.length === 0) break;
          channel.send(
            direction,
            packet.length + UDP_HEADER_BYTES,
            () => ends[1 - direction]?.receive(packet, now),
            now,
          );
        }
      }
    }
  }
  return flows.map(({ bytes }) => bytes);
}
