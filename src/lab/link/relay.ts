import { Alarm } from '../../base/alarm.ts';
import type { Address } from '../../base/units.ts';
import { UdpPort } from '../../transport/io/udp-port.ts';
import { Direction, UDP_HEADER_BYTES } from '../wifi/channel.ts';
import type { LinkSpec } from '../wifi/link-spec.ts';
import { LiveChannel } from './live-channel.ts';

const LOOPBACK = '127.0.0.1';
/** Clients beyond this many push out the oldest. Each trial makes a few. */
const MAX_CLIENTS = 64;

/** The driver that needs nothing: UDP on loopback passes through the channel, to within a timer's millisecond. */
export class Relay {
  /** A packet's payload is what to do when it arrives. */
  readonly channel: LiveChannel<() => void>;
  readonly #alarm = new Alarm(() => this.#deliver());

  constructor(spec: LinkSpec) {
    this.channel = new LiveChannel(spec);
  }

  /** Opens a port that stands for `port`. Each client gets a socket of its own on the far side. */
  async expose(port: number): Promise<Address> {
    const front = await UdpPort.bind(0, LOOPBACK);
    const clients = new Map<number, Promise<UdpPort>>();
    const backFor = async (client: Address): Promise<UdpPort> => {
      const back = await UdpPort.bind(0, LOOPBACK);
      back.onDatagram = (datagram) => this.#carry(Direction.back, datagram, (copy) => front.send(copy, client));
      return back;
    };
    front.onDatagram = (datagram, from) => {
      const back = clients.get(from.port) ?? backFor({ ...from });
      clients.set(from.port, back);
      const [oldest] = clients.size > MAX_CLIENTS ? clients : [];
      if (oldest && clients.delete(oldest[0])) void oldest[1].then((socket) => socket.close());
      this.#carry(
        Direction.forward,
        datagram,
        (copy) => void back.then((socket) => socket.send(copy, { address: LOOPBACK, port })),
      );
    };
    return front.address;
  }

  #carry(direction: Direction, datagram: Buffer, send: (copy: Buffer) => void): void {
    const copy = Buffer.from(datagram);
    this.channel.send(direction, copy.length + UDP_HEADER_BYTES, () => send(copy));
    this.#deliver();
  }

  #deliver(): void {
    this.channel.advance((_, arrive) => arrive());
    this.#alarm.set(this.channel.wakeAt);
  }
}
