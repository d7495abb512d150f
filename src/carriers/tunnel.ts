/*
 * Another program's UDP, carried through the receiver's own port. The program itself talks only to loopback, so it needs
 * no hole in a firewall, and it crosses an emulated link as the other carriers do.
 *
 *  datagram   the token's first 4 bytes, with the first bit set | the program's datagram
 */

import { createSocket, type Socket } from 'node:dgram';
import { once } from 'node:events';
import { isIPv6 } from 'node:net';
import type { Address } from '../base/units.ts';
import type { Network } from '../net/network.ts';
import type { TackSession } from '../protocol/session-setup.ts';
import type { TackServer } from '../transport/internal.ts';

export const LOOPBACK = '127.0.0.1';
const PREFIX_BYTES = 4;
/** A keyframe leaves an unpaced program at once, and must not be lost before it has met the link. */
const BUFFER_BYTES = 4 * 1024 * 1024;

/** The way to the other device. */
interface FarSide {
  send(datagram: Buffer): void;
  close(): void;
}

/** One end of a tunnel. It is to the program what the program at the other end would be. */
export class Tunnel {
  /** Datagrams that have gone to the other device. */
  sent = 0;
  /** Where the program listens. Until that is set, it is wherever the first datagram comes from. */
  programPort: number | undefined;
  readonly #socket: Socket;
  readonly #prefix: Buffer;
  #far: FarSide | undefined;

  private constructor(socket: Socket, token: Buffer) {
    this.#socket = socket;
    this.#prefix = Buffer.from(token.subarray(0, PREFIX_BYTES));
    this.#prefix[0] = (token[0] ?? 0) | 0x80;
    socket.on('error', () => {});
    socket.on('message', (datagram, from) => {
      if (from.address !== LOOPBACK) return;
      this.programPort ??= from.port;
      if (from.port !== this.programPort) return;
      this.sent++;
      this.#far?.send(Buffer.concat([this.#prefix, datagram]));
    });
  }

  /** The sender's end. */
  static async toReceiver(network: Network, { stream }: TackSession, token: Buffer): Promise<Tunnel> {
    const to: Address = { address: stream.remoteAddress, port: stream.remotePort };
    const tunnel = new Tunnel(await bindLoopback(), token);
    try {
      const udp = await network.bindUdp(0, isIPv6(to.address) ? '::' : '0.0.0.0');
      udp.onDatagram = (datagram) => tunnel.#owns(datagram) && tunnel.#deliver(datagram);
      tunnel.#far = { send: (datagram) => udp.send(datagram, to), close: () => void udp.close() };
      return tunnel;
    } catch (error) {
      tunnel.close();
      throw error;
    }
  }

  /** The receiver's end. It answers only the first port that shows the token, which the session has kept secret till then. */
  static async fromSender(server: TackServer, token: Buffer): Promise<Tunnel> {
    const tunnel = new Tunnel(await bindLoopback(), token);
    let peer: Address | undefined;
    const receive = (datagram: Buffer, { address, port }: Address): void => {
      if (!tunnel.#owns(datagram)) return;
      peer ??= { address, port };
      if (address === peer.address && port === peer.port) tunnel.#deliver(datagram);
    };
    server.on('foreign', receive);
    tunnel.#far = {
      send: (datagram) => peer && server.sendForeign(datagram, peer),
      close: () => void server.off('foreign', receive),
    };
    return tunnel;
  }

  /** Where, on loopback, the program is to send. */
  get port(): number {
    return this.#socket.address().port;
  }

  close(): void {
    if (this.#socket.listenerCount('message') === 0) return;
    this.#far?.close();
    this.#far = undefined;
    this.#socket.removeAllListeners('message').close();
  }

  #owns(datagram: Buffer): boolean {
    return datagram.length > PREFIX_BYTES && this.#prefix.equals(datagram.subarray(0, PREFIX_BYTES));
  }

  #deliver(datagram: Buffer): void {
    // A copy, since the port reads its next datagram into the same bytes.
    if (this.#far && this.programPort)
      this.#socket.send(Buffer.from(datagram.subarray(PREFIX_BYTES)), this.programPort, LOOPBACK);
  }
}

async function bindLoopback(): Promise<Socket> {
  const socket = createSocket({ type: 'udp4', recvBufferSize: BUFFER_BYTES, sendBufferSize: BUFFER_BYTES });
  await once(socket.bind(0, LOOPBACK), 'listening');
  return socket;
}

/** For a program that cannot say which port 0 gave it. */
export async function freeLoopbackPort(): Promise<number> {
  const socket = await bindLoopback();
  const { port } = socket.address();
  await once(socket.close(), 'close');
  return port;
}
