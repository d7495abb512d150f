import { once } from 'node:events';
import { connect, createServer, isIPv6, type Server, type Socket } from 'node:net';
import type { Address } from '../base/units.ts';
import { type BindUdp, UdpPort } from '../transport/internal.ts';
import { askForController } from './tcp-options.ts';

/** Where one end's sockets come from: this device, or a host on an emulated link. */
export interface Network {
  bindUdp: BindUdp;
  /** Undefined on a network that cannot carry the kernel's TCP. */
  tcp: TcpNetwork | undefined;
}

export interface TcpNetwork {
  listen(port: number, address: string): Promise<Server>;
  /** Asks for `controller` before connecting, so that the system's default leaves no trace, as BBR's pacing would. */
  connect(to: Address, controller: string | undefined, signal: AbortSignal): Promise<Socket>;
}

export const systemTcp: TcpNetwork = {
  async listen(port: number, host: string): Promise<Server> {
    const server = createServer().listen({ port, host });
    await once(server, 'listening');
    return server;
  },
  async connect({ address, port }: Address, controller: string | undefined, signal: AbortSignal): Promise<Socket> {
    const socket = connect({ host: address, port, localAddress: isIPv6(address) ? '::' : '0.0.0.0' });
    // Binding is what makes Node create the socket before this event.
    if (controller) socket.once('connectionAttempt', () => askForController(socket, controller));
    try {
      await once(socket, 'connect', { signal });
      return socket;
    } catch (error) {
      socket.destroy();
      throw error;
    }
  },
};

export const systemNetwork: Network = { bindUdp: UdpPort.bind, tcp: systemTcp };
