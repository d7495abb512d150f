import type { Ports } from '../carriers/media-receiver.ts';
import type { Network } from '../net/network.ts';
import { portProblem } from '../net/ports.ts';
import type { ListenOptions } from '../transport/internal.ts';
import { listenWith } from '../transport/internal.ts';

/** A free UDP port may be taken on TCP. */
const FREE_PORT_TRIES = 10;

/** Opens one port number for UDP and TCP, so that a firewall needs one rule. */
export async function openPorts(network: Network, options: ListenOptions, tries = FREE_PORT_TRIES): Promise<Ports> {
  const udp = await listenWith(network.bindUdp, options);
  try {
    const tcp = await network.tcp?.listen(udp.port, udp.address().address);
    tcp?.on('error', () => {});
    tcp?.on('connection', (socket) => {
      socket.on('error', () => {});
      // Any other listener is a carrier that a sender with the PIN has asked for.
      if (tcp.listenerCount('connection') === 1) socket.destroy();
    });
    return { udp, tcp };
  } catch (cause) {
    await udp.close();
    if (options.port === 0 && tries > 1) return openPorts(network, options, tries - 1);
    throw new Error(
      `TCP port ${udp.port} ${portProblem(cause)}. Stop the program that has it, or choose another port.`,
      {
        cause,
      },
    );
  }
}
