import { type Address, parseMessage, type RTCPeerConnection } from 'werift';

/** One of werift's UDP ports. */
interface Port {
  datagramReceived(datagram: Buffer, from: Address): void;
}

const filtered = new WeakSet<object>();

/** Until it is, its answer has not been given, so whoever checks it is not its peer. */
export function isFiltered(port: object): boolean {
  return filtered.has(port);
}

/**
 * Lets a connection hear only addresses that have sent a check signed with its password (RFC 8445 7.3). werift answers
 * anyone's, so a browser that is still calling the port's last connection would take the place of the new one's peer.
 */
export function hearOnlyPeer(connection: RTCPeerConnection): void {
  for (const { connection: ice } of connection.iceTransports) {
    const password = Buffer.from(ice.localPassword);
    for (const port of (ice as unknown as { protocols: Port[] }).protocols) {
      const receive = port.datagramReceived.bind(port);
      const peers = new Set<string>();
      port.datagramReceived = (datagram, from): void => {
        const address = from.join();
        if (!peers.has(address) && !isSigned(datagram, password)) return;
        peers.add(address);
        receive(datagram, from);
      };
      filtered.add(port);
    }
  }
}

function isSigned(datagram: Buffer, password: Buffer): boolean {
  try {
    return parseMessage(datagram, password) !== undefined;
  } catch {
    return false;
  }
}
