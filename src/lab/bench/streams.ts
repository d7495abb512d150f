import type { AddressInfo, Socket } from 'node:net';
import type { Writable } from 'node:stream';
import type { Millis } from '../../base/units.ts';
import { requireController } from '../../net/tcp-options.ts';
import type { OfferOptions } from '../../transport/handshake/offer.ts';
import { connectWith } from '../../transport/io/connect.ts';
import { listenWith } from '../../transport/io/listen.ts';
import type { EmulatedLink } from '../link/link.ts';
import { Unavailable } from './rounds.ts';
import type { Defer } from './trial-link.ts';

/** The kernel's TCP with one of two controllers, or our transport: on its defaults, or with these options. */
export type StreamPeer = 'BBR' | 'CUBIC' | 'TACK' | OfferOptions;
export type OnData = (data: Buffer) => void;

const PIN = '000000';
const CONNECT_TIMEOUT: Millis = 10_000;

/** A reliable stream from the phone to the TV, where `onData` reads it. */
export function openStream(peer: StreamPeer, link: EmulatedLink, onData: OnData, defer: Defer): Promise<Writable> {
  if (peer === 'BBR' || peer === 'CUBIC') return openTcp(peer.toLowerCase(), link, onData, defer);
  return openTack(peer === 'TACK' ? {} : peer, link, onData, defer);
}

async function openTack(offer: OfferOptions, link: EmulatedLink, onData: OnData, defer: Defer): Promise<Writable> {
  const server = await listenWith(link.networkOf('tv').bindUdp, { host: link.tvAddress, port: 0, pin: PIN });
  defer(() => server.close());
  server.on('stream', (stream) => stream.on('data', onData));
  const { address, port } = await link.expose(server.port);
  const stream = await connectWith(link.networkOf('phone').bindUdp, { ...offer, host: address, port, pin: PIN });
  defer(() => stream.destroy());
  // A stream that breaks delivers nothing more, which the figures show.
  return stream.on('error', () => {});
}

async function openTcp(controller: string, link: EmulatedLink, onData: OnData, defer: Defer): Promise<Writable> {
  const [tv, phone] = [link.networkOf('tv').tcp, link.networkOf('phone').tcp];
  if (!tv || !phone) throw new Unavailable(link.whyNoTcp);
  const adopt = (socket: Socket): Socket => {
    defer(() => socket.destroy());
    return socket.on('error', () => {});
  };
  const server = await tv.listen(0, link.tvAddress);
  defer(() => server.close());
  server.on('connection', (socket) => adopt(socket).on('data', onData));
  const to = await link.expose((server.address() as AddressInfo).port);
  const socket = adopt(await phone.connect(to, controller, AbortSignal.timeout(CONNECT_TIMEOUT)));
  try {
    requireController(socket, controller);
  } catch (error) {
    throw new Unavailable((error as Error).message);
  }
  // Nagle's algorithm would hold back the tail of each frame.
  return socket.setNoDelay();
}
