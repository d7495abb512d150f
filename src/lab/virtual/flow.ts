import type { Millis } from '../../base/units.ts';
import { Connection, type ConnectionOptions } from '../../transport/connection.ts';
import { createOffer, type OfferOptions } from '../../transport/handshake/offer.ts';
import type { Scheme } from '../../transport/scheme.ts';
import { BASE_PACKET_BYTES, MAX_PACKET_BYTES } from '../../transport/wire/packet.ts';
import { UDP_HEADER_BYTES } from '../wifi/channel.ts';
import type { Actor, Hops, VirtualNetwork } from './network.ts';

const BLOCK = Buffer.alloc(16_384);
/** Timers wake no finer than Node's do. */
const TIMER_TICK: Millis = 1;
const KEYS = [Buffer.alloc(32, 1), Buffer.alloc(32, 2)] as const;
const OUT = Buffer.alloc(MAX_PACKET_BYTES.ipv4);

export interface FlowOptions extends OfferOptions {
  /** Default: every link in turn. */
  route?: Hops | undefined;
  startAt?: Millis | undefined;
  /** The size that the links count for a data packet and for any other, in place of its own. */
  charge?: { data: number; ack: number } | undefined;
  /** Runs at the sender in place of the offered one. */
  controller?: ConnectionOptions['controller'];
  /** Stand-ins for the offered scheme, at each end. */
  schemes?: { sender: Scheme; receiver: Scheme } | undefined;
}

/** Two transport cores at the ends of a route. */
export class Flow implements Actor {
  wakeAt: Millis;
  readonly sender: Connection;
  readonly receiver: Connection;
  /** What the receiver has put on the network, as IP packets. */
  reverseBytes = 0;
  /** Writes and reads whenever anything has happened, and says when it next has something of its own to do. */
  application: (now: Millis) => Millis = () => this.#saturate();
  /** Called when a packet reaches the sender with a mark of congestion. */
  onMarked: ((now: Millis) => void) | undefined;
  readonly #network: VirtualNetwork;
  readonly #routes: { there: Hops; back: Hops };
  readonly #charge: FlowOptions['charge'];

  constructor(network: VirtualNetwork, options: FlowOptions) {
    const { route = network.chain, startAt = 0, charge, schemes, controller } = options;
    const offer = createOffer(options);
    const largestPacket = charge ? BASE_PACKET_BYTES : MAX_PACKET_BYTES.ipv4;
    const agreed = {
      id: 1,
      exporter: KEYS[0],
      own: offer,
      peer: offer,
      rtt: 1 + network.roundTrip(route),
      largestPacket,
    };
    const [one, other] = KEYS;
    this.sender = new Connection(
      { ...agreed, keys: { send: one, receive: other }, scheme: schemes?.sender, controller },
      startAt,
    );
    this.receiver = new Connection(
      { ...agreed, keys: { send: other, receive: one }, scheme: schemes?.receiver },
      startAt,
    );
    this.wakeAt = startAt;
    this.#network = network;
    this.#routes = { there: route, back: route.map((step) => -step).reverse() };
    this.#charge = charge;
    network.actors.push(this);
  }

  turn(now: Millis): void {
    const { sender, receiver } = this;
    let wakeAt: Millis;
    do wakeAt = this.application(now);
    while (this.#transmit(receiver, sender, now) + this.#transmit(sender, receiver, now) > 0);
    if (sender.error) throw sender.error;
    const timer = Math.min(sender.wakeAt(now), receiver.wakeAt(now));
    this.wakeAt = Math.min(wakeAt, TIMER_TICK * Math.ceil(timer / TIMER_TICK));
  }

  #saturate(): Millis {
    this.sender.setWriterWaiting(true);
    while (this.sender.wantsData) this.sender.write(BLOCK);
    this.receiver.read();
    return Number.POSITIVE_INFINITY;
  }

  /** Returns how many packets it sent. */
  #transmit(from: Connection, to: Connection, now: Millis): number {
    const back = to === this.sender;
    for (let sent = 0; ; sent++) {
      const size = from.transmit(OUT, 0, now);
      if (size === 0) return sent;
      const datagram = Buffer.allocUnsafe(size);
      OUT.copy(datagram, 0, 0, size);
      const bytes = this.#charge?.[size > BASE_PACKET_BYTES / 2 ? 'data' : 'ack'] ?? size + UDP_HEADER_BYTES;
      if (back) this.reverseBytes += bytes;
      this.#network.send(back ? this.#routes.back : this.#routes.there, bytes, ({ marked }) => {
        this.wakeAt = this.#network.now;
        if (marked && back) this.onMarked?.(this.wakeAt);
        to.receive(datagram, this.wakeAt);
      });
    }
  }
}
