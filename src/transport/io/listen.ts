import { EventEmitter } from 'node:events';
import { plainAddress } from '../../base/address.ts';
import type { Address } from '../../base/units.ts';
import { Connection } from '../connection.ts';
import { TransportError } from '../errors.ts';
import type { Agreement } from '../handshake/agreement.ts';
import { Gate, type SecretOf } from '../handshake/gate.ts';
import { networkOf } from '../handshake/guess-limiter.ts';
import { createOffer, type Offer, type OfferOptions } from '../handshake/offer.ts';
import { checkPin, loadPake } from '../handshake/pake.ts';
import { PeerPath } from '../peer-path.ts';
import type { Refusal } from '../wire/handshake-messages.ts';
import { connectionIdOf } from '../wire/packet.ts';
import { Pump } from './pump.ts';
import { checkPort, resolveHost } from './resolve.ts';
import { TackStream } from './stream.ts';
import { type BindUdp, type SocketInfo, UdpPort } from './udp-port.ts';

export interface ListenOptions extends Pick<OfferOptions, 'receiveWindow' | 'idleTimeoutMs'> {
  /** 0 takes a free one. */
  port: number;
  pin: string;
  /** The address to bind. Default: every address. */
  host?: string | undefined;
  /** Lets in clients that give an `identity`, with no limit on guesses: each secret must be long and random. */
  secretOf?: SecretOf | undefined;
  /** Gives a PIN that clients at this address must hold in place of `pin`, or undefined. */
  reservedPin?: ((address: string) => string | undefined) | undefined;
  /** The most open connections, in all and from one address or IPv6 /64. Default: no limit. */
  maxConnections?: number | undefined;
  maxConnectionsPerAddress?: number | undefined;
}

interface ServerEvents {
  stream: [stream: TackStream];
  /** A datagram whose first bit is set, as RTP's is and TACK's never. Its bytes are overwritten after the call. */
  foreign: [datagram: Buffer, from: Address];
  /** A client was turned away. A wrong PIN is not among these: only the client can tell. */
  refused: [reason: Refusal, from: Address];
}

/** Accepts streams from clients that hold the PIN. */
export class TackServer extends EventEmitter<ServerEvents> {
  readonly #udp: UdpPort;
  readonly #address: Address;
  readonly #gate: Gate;
  readonly #clients = new Map<number, { route: PeerPath; pump: Pump; stream: TackStream }>();

  /** Servers come from `listen`. */
  constructor(udp: UdpPort, pin: string, offer: Offer, options: ListenOptions) {
    const { secretOf, maxConnections = Number.POSITIVE_INFINITY, maxConnectionsPerAddress = maxConnections } = options;
    super();
    this.#udp = udp;
    this.#address = udp.address;
    this.#gate = new Gate(pin, offer, (id) => this.#clients.has(id), secretOf);
    this.#gate.reservedPin = (address) => options.reservedPin?.(plainAddress(address));
    if (Number.isFinite(Math.min(maxConnections, maxConnectionsPerAddress))) {
      this.#gate.hasRoomFor = (network) => {
        const open = [...this.#clients.values()].filter(({ pump }) => pump.connection.state === 'open');
        const own = open.filter(({ route }) => networkOf(route.peer.address) === network);
        return open.length < maxConnections && own.length < maxConnectionsPerAddress;
      };
    }
    udp.onDatagram = (datagram, from) => this.#receive(datagram, from);
  }

  get port(): number {
    return this.#address.port;
  }

  get socketInfo(): SocketInfo {
    return this.#udp.info;
  }

  /** So many wrong PINs have been tried that none is accepted until `resumePairing`. */
  get pairingPaused(): boolean {
    return this.#gate.guesses.paused(performance.now());
  }

  address(): Address {
    return { ...this.#address };
  }

  /** Open streams stay open, and the wrong guesses so far still count. */
  setPin(pin: string): void {
    this.#gate.setPin(checkPin(pin));
  }

  /** Forgets every wrong guess. Pass a new PIN, so that the guesses made so far are worth nothing. */
  resumePairing(pin?: string): void {
    if (pin !== undefined) this.setPin(pin);
    this.#gate.guesses.reset();
  }

  /** Answers a `foreign` datagram, from the same port. */
  sendForeign(datagram: Buffer, to: Address): void {
    this.#udp.send(datagram, to);
  }

  /** Destroys every open stream and frees the port. */
  close(): Promise<void> {
    for (const { stream } of this.#clients.values()) stream.destroy();
    return this.#udp.close();
  }

  #receive(datagram: Buffer, from: Address): void {
    const now = performance.now();
    const id = connectionIdOf(datagram);
    if (id !== undefined) {
      const client = this.#clients.get(id);
      const challenge = client?.route.receive(datagram, from, now);
      if (challenge) this.#udp.send(challenge, from);
      client?.pump.schedule();
      return;
    }
    if ((datagram[0] ?? 0) >= 0x80) {
      this.emit('foreign', datagram, from);
      return;
    }
    const result = this.#gate.receive(Buffer.from(datagram), from, now);
    if (result?.type === 'reply') {
      this.#udp.send(result.datagram, from);
      if (result.refusal) this.emit('refused', result.refusal, { address: from.address, port: from.port });
    } else if (result?.type === 'admit') {
      this.#admit(result.agreement, { address: from.address, port: from.port }, result.reservedPin);
    } else if (result) {
      const pump = this.#clients.get(result.id)?.pump;
      pump?.connection.confirm();
      pump?.schedule();
    }
  }

  #admit(agreement: Agreement, peer: Address, reservedPin: boolean): void {
    const connection = new Connection(
      { ...agreement, largestPacket: this.#udp.largestPacket(peer.address) },
      performance.now(),
    );
    const route = new PeerPath(connection, peer);
    const pump = new Pump(connection, this.#udp, route);
    const stream = new TackStream(pump, agreement.peer.identity, reservedPin);
    this.#clients.set(connection.id, { route, pump, stream });
    pump.onClosed = () => this.#clients.delete(connection.id);
    connection.confirm();
    // A client that vanishes must not bring down a server that has no error handler for it.
    stream.on('error', () => {});
    this.emit('stream', stream);
  }
}

/** Starts a server. Rejects with a `TransportError`. */
export async function listen(options: ListenOptions, onStream?: (stream: TackStream) => void): Promise<TackServer> {
  const server = await listenWith(UdpPort.bind, options);
  return onStream ? server.on('stream', onStream) : server;
}

export async function listenWith(bind: BindUdp, options: ListenOptions): Promise<TackServer> {
  const offer = createOffer(options);
  const pin = checkPin(options.pin);
  const port = checkPort(options.port, 0);
  for (const name of ['maxConnections', 'maxConnectionsPerAddress'] as const) {
    if (!((options[name] ?? 1) >= 1)) throw new TransportError('INVALID_OPTION', `${name} must be 1 or more.`);
  }
  await loadPake();
  return new TackServer(
    await bind(port, options.host === undefined ? undefined : await resolveHost(options.host)),
    pin,
    offer,
    options,
  );
}
