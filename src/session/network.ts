import { once } from 'node:events';
import { connect, createServer, type Server, type Socket } from 'node:net';
import { type BindUdp, UdpPort } from '../transport/io/udp-port.ts';
import type { Address } from '../transport/units.ts';

/** Where one end's sockets come from: this device, or a host on an emulated link. */
export interface Network {
  bindUdp: BindUdp;
  /** Undefined on a network that cannot carry the kernel's TCP. */
  tcp: TcpNetwork | undefined;
}

export interface TcpNetwork {
  listen(port: number, address: string): Promise<Server>;
  connect(to: Address, signal: AbortSignal): Promise<Socket>;
}

export const systemTcp: TcpNetwork = {
  async listen(port: number, host: string): Promise<Server> {
    const server = createServer().listen({ port, host });
    await once(server, 'listening');
    return server;
  },
  async connect({ address, port }: Address, signal: AbortSignal): Promise<Socket> {
    const socket = connect({ host: address, port });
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
