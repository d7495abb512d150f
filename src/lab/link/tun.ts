import { createSocket, type Socket as UdpSocket } from 'node:dgram';
import { once } from 'node:events';
import type { Server, Socket } from 'node:net';
import koffi from 'koffi';
import type { Address, Millis } from '../../base/units.ts';
import { systemTcp } from '../../net/network.ts';
import { Direction } from '../wifi/channel.ts';
import type { LinkSpec } from '../wifi/link-spec.ts';
import { LiveChannel } from './live-channel.ts';
import { HOSTS, type Host, type Requests } from './messages.ts';
import { Namespace } from './namespace.ts';

const libc = koffi.load(null);
const read = libc.func('long read(int, void *, size_t)');
const write = libc.func('long write(int, const void *, size_t)');
const ppoll = libc.func('int ppoll(void *, unsigned long, const void *, const void *)');
const prctl = libc.func('int prctl(int, unsigned long, unsigned long, unsigned long, unsigned long)');

const POLLIN = 1;
const PR_SET_TIMERSLACK = 29;
const MTU = 1500;
/** The event loop gets a turn this often, for requests. */
const TURN: Millis = 5;
const CONNECT_TIMEOUT: Millis = 5000;

/** The driver that carries everything: two network namespaces, with the channel between their TUN devices. */
export class TunLink {
  readonly channel: LiveChannel<Buffer>;
  readonly #hosts: Record<Host, Namespace> = { phone: new Namespace(HOSTS.phone), tv: new Namespace(HOSTS.tv) };
  /** By the direction of what is read from them. */
  readonly #devices = [this.#hosts.phone.tun, this.#hosts.tv.tun] as const;
  /** Two `struct pollfd`, and a `struct timespec`, whose fields are C longs. */
  readonly #polled = Int32Array.of(this.#devices[0], POLLIN, this.#devices[1], POLLIN);
  readonly #timeout = new Int32Array(koffi.sizeof('long') / 2);
  readonly #packet = Buffer.alloc(MTU);

  constructor(spec: LinkSpec) {
    this.channel = new LiveChannel(spec);
    prctl(PR_SET_TIMERSLACK, 1000, 0, 0, 0);
    setImmediate(this.#run);
  }

  async expose(port: number): Promise<Address> {
    return { address: HOSTS.tv, port };
  }

  /** Node makes a socket a tick after it is asked, so the next call must wait at least that long. */
  async socket({ host, kind, address, port, controller }: Requests['socket'][0]): Promise<UdpSocket | Server | Socket> {
    this.#hosts[host].enter();
    if (kind === 'listen') return systemTcp.listen(port, address);
    if (kind === 'connect')
      return systemTcp.connect({ address, port }, controller, AbortSignal.timeout(CONNECT_TIMEOUT));
    const socket = createSocket('udp4').bind(port, address);
    await once(socket, 'listening');
    return socket;
  }

  /** Node's timers are a millisecond coarse, and a frame lasts a quarter of that. So the waiting is done in `ppoll`. */
  readonly #run = (): void => {
    const until = performance.now() + TURN;
    for (let now = performance.now(); now < until; now = performance.now()) {
      this.#timeout[this.#timeout.length / 2] = 1e6 * Math.max(0, Math.min(this.channel.wakeAt, until) - now);
      ppoll(this.#polled, 2, this.#timeout, null);
      for (const direction of [Direction.forward, Direction.back]) {
        if ((this.#polled[2 * direction + 1] ?? 0) >> 16) this.#readAll(direction);
      }
      this.channel.advance(this.#deliver);
    }
    setImmediate(this.#run);
  };

  #readAll(direction: Direction): void {
    for (;;) {
      const bytes = Number(read(this.#devices[direction], this.#packet, MTU));
      if (bytes <= 0) return;
      // IPv6's own chatter is no part of the experiment.
      if (this.#packet.readUInt8() >> 4 === 4)
        this.channel.send(direction, bytes, Buffer.from(this.#packet.subarray(0, bytes)));
    }
  }

  readonly #deliver = (direction: Direction, packet: Buffer): void => {
    write(this.#devices[direction === Direction.forward ? 1 : 0], packet, packet.length);
  };
}
