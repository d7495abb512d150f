// What a hostile device on the network can send a receiver without its PIN. Linux only: it has every address in 127/8.
import { createSocket, type Socket } from 'node:dgram';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { seededRandom } from '../../base/random.ts';
import { Dialer } from '../../transport/handshake/dialer.ts';
import { createOffer } from '../../transport/handshake/offer.ts';
import { loadPake } from '../../transport/handshake/pake.ts';

const LOOPBACK = '127.0.0.1';
export const FLOODER = '127.0.0.2';
export const FLOOD = { datagrams: 100_000, handshakes: 1000 } as const;
const MAX_HEARD = 2000;

async function socketAt(address: string): Promise<Socket> {
  const socket = createSocket({ type: 'udp4', recvBufferSize: 4 << 20 });
  await once(socket.bind(0, address), 'listening');
  return socket;
}

export interface Relay {
  port: number;
  heard: Buffer[];
  /** While this is set, nothing passes either way. */
  cut: boolean;
  close(): void;
}

/** A relay for one sender, which overhears what it sends. */
export async function eavesdrop(port: number): Promise<Relay> {
  const socket = await socketAt(LOOPBACK);
  const heard: Buffer[] = [];
  let [sender, count] = [0, 0];
  const relay: Relay = { port: socket.address().port, heard, cut: false, close: () => void socket.close() };
  socket.on('message', (datagram, from) => {
    if (relay.cut) return;
    if (from.port !== port) {
      sender = from.port;
      // The handshake is kept, and the rest makes way for newer packets.
      heard[count < MAX_HEARD ? count : 10 + (count % (MAX_HEARD - 10))] = datagram;
      count++;
    }
    socket.send(datagram, from.port === port ? sender : port, LOOPBACK);
  });
  return relay;
}

/** Takes a handshake as far as the server's costly answer, and leaves it there. */
async function abandonHandshake(socket: Socket, port: number, identity: string | undefined): Promise<boolean> {
  const dialer = new Dialer(
    { pin: 'a wrong one', offer: createOffer({ identity }), largestPacket: 1200, target: '' },
    0,
  );
  const hello = dialer.transmit(0) as Buffer;
  const retried = new Promise<Buffer | undefined>((resolve) => {
    const hear = (datagram?: Buffer): void => {
      if (datagram) dialer.receive(datagram, 0);
      const again = dialer.transmit(0);
      if (datagram && !again) return;
      socket.off('message', hear);
      clearTimeout(timer);
      resolve(again);
    };
    const timer = setTimeout(hear, 500);
    socket.on('message', hear).send(hello, port, LOOPBACK);
  });
  const withCookie = await retried;
  if (withCookie) socket.send(withCookie, port, LOOPBACK);
  return withCookie !== undefined;
}

/** Random, cut, altered and replayed datagrams, and handshakes left open: half for the PIN, half for an overheard identity. */
export async function flood(port: number, heard: Buffer[], identity: string): Promise<void> {
  await loadPake();
  const [socket, random] = [await socketAt(FLOODER), seededRandom(1)];
  const below = (limit: number): number => Math.floor(random() * limit);
  const noise = Buffer.from(Array.from({ length: 65_536 }, () => below(256)));
  const overheard = (): Buffer => heard[below(heard.length)] as Buffer;
  const randomBytes = (from = below(60_000)): Buffer => noise.subarray(from, from + below(1473));
  const kinds = [
    randomBytes,
    overheard,
    (datagram = overheard()): Buffer => datagram.subarray(0, below(datagram.length)),
    // A true connection id, or a true start of a handshake, gets furthest.
    (): Buffer => Buffer.concat([overheard().subarray(0, 1 + below(14)), randomBytes()]),
  ];
  try {
    for (let handshakes = 0; handshakes < FLOOD.handshakes; ) {
      for (let count = 0; count < FLOOD.datagrams / FLOOD.handshakes; count++)
        socket.send(kinds[count % kinds.length]?.() as Buffer, port, LOOPBACK);
      if (await abandonHandshake(socket, port, handshakes % 2 ? identity : undefined)) handshakes++;
      await sleep(2);
    }
  } finally {
    socket.close();
  }
}
