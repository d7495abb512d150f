import type { Millis } from '../base/units.ts';
import { openMediaSender } from '../carriers/open.ts';
import { type Credential, credentialFrom } from '../pairing/credential.ts';
import { orReport, type Pairings } from '../pairing/pairings.ts';
import {
  type Destination,
  type DialOptions,
  deviceName,
  dial,
  sendHello,
  type Welcome,
} from '../protocol/session-setup.ts';
import type { Carrier } from '../protocol/transports.ts';
import type { TackStream } from '../transport/internal.ts';
import type { ReceiverConnection } from './connection.ts';

export interface ConnectionOptions extends Pick<DialOptions, 'ack' | 'cc' | 'idleTimeoutMs'> {
  transport: Carrier;
  /** How long SRT holds each packet for repairs. */
  srtLatency?: Millis | undefined;
  /** Nothing will be dropped, so the kernel may buffer as much of a TCP carrier's video as it likes. */
  keepsBacklog?: boolean | undefined;
  takeOver?: boolean | undefined;
  /** Who the receiver says is projecting. Default: this device's name, which is the one that it is paired under. */
  presenter?: string | undefined;
  /** Without it, the receiver is not remembered. */
  pairings?: Pairings | undefined;
  /** From an earlier projection. This one then begins as a reconnection does: it searches, waits, and never takes over. */
  known?: KnownReceiver | undefined;
}

/** A receiver that has let this device in. */
export interface KnownReceiver {
  name: string;
  /** The PIN that the user gave, if any. */
  pin: string | undefined;
}

export interface PairingListener {
  /** The receiver is remembered, and was not before. */
  onPaired(name: string): void;
  onProblem(message: string): void;
}

/** Connects to one receiver, as often as it takes. It keeps track of where that is now, and how to be let in. */
export class Reconnector {
  readonly #options: ConnectionOptions;
  readonly #listener: PairingListener;
  /** The PIN that the user gave, for as long as it may be of use. */
  #pin: string | undefined;
  #destination: Destination;
  /** Known from the first welcome on. */
  #name: string | undefined;

  constructor(destination: Destination, options: ConnectionOptions, listener: PairingListener) {
    this.#options = options;
    this.#listener = listener;
    this.#destination = destination;
    this.#pin = destination.identity === undefined ? destination.pin : options.known?.pin;
    this.#name = options.known?.name;
  }

  /** Where the receiver was last, and how to be let in now. */
  get destination(): Destination {
    return this.#destination;
  }

  get known(): KnownReceiver | undefined {
    return this.#name === undefined ? undefined : { name: this.#name, pin: this.#pin };
  }

  /** The receiver's name or, until it has given that, its address. */
  get name(): string {
    return this.#name ?? this.#destination.host;
  }

  async dial(signal: AbortSignal): Promise<TackStream> {
    const { ack, cc, idleTimeoutMs } = this.#options;
    const options = { ack, cc, idleTimeoutMs, signal };
    if (this.#name === undefined) return dial(this.#destination, options);
    const { redial } = await import('./redial.ts');
    const stream = await redial({ ...this.#destination, name: this.#name }, this.#pin, options);
    this.#destination = { ...this.#destination, host: stream.remoteAddress, port: stream.remotePort };
    return stream;
  }

  /** Sets up the session and the video's carrier. Once let in, it never takes over: whoever has begun meanwhile keeps the receiver. */
  async setUp(connection: ReceiverConnection, projectionId: string): Promise<Welcome> {
    const { pairings, transport, takeOver, presenter, keepsBacklog = false, srtLatency } = this.#options;
    const { session } = connection;
    const { stream } = session;
    const again = this.#name !== undefined;
    const withPin = stream.identity === undefined;
    const pairAs = withPin ? pairings?.id : undefined;
    const claim = again
      ? { resume: projectionId, pairedWith: withPin ? this.#destination.receiverId : undefined }
      : { takeOver };
    const pairing = pairAs && presenter !== undefined ? { device: { id: pairAs, name: deviceName() } } : { pairAs };
    const welcome = await sendHello(session, { ...claim, ...pairing, name: presenter, takesTicket: withPin });
    this.#name = welcome.name;
    if (welcome.ticket) this.#takeTicket(stream, welcome.ticket.id);
    else if (pairings && pairAs && welcome.pairedAs) this.#remember(pairings, welcome.pairedAs, welcome.name, stream);
    else if (pairings && again) this.#noteAddress(pairings);
    connection.carryOn(await openMediaSender(this.#destination.network, session, transport, keepsBacklog, srtLatency));
    return welcome;
  }

  /** A room never has the same PIN again, so to try it later would only use up a guess. */
  #takeTicket(stream: TackStream, id: string | undefined): void {
    this.#useCredential(stream, id);
    this.#pin = undefined;
  }

  #useCredential(stream: TackStream, receiverId: string | undefined): Credential {
    const { identity, secret } = credentialFrom(stream);
    this.#destination = { ...this.#destination, identity, pin: secret, ...(receiverId && { receiverId }) };
    return { identity, secret };
  }

  #remember(pairings: Pairings, id: string, name: string, stream: TackStream): void {
    const { identity, secret } = this.#useCredential(stream, id);
    const { host, port } = this.#destination;
    orReport(() => {
      const known = pairings.list().some((each) => each.id === id);
      pairings.remember({ id, name, identity, secret, pairedAt: new Date().toISOString(), at: { host, port } });
      if (!known) this.#listener.onPaired(name);
    }, this.#listener.onProblem);
  }

  #noteAddress(pairings: Pairings): void {
    const { host, port, identity } = this.#destination;
    orReport(() => {
      const pairing = pairings.list().find((each) => each.identity === identity);
      if (pairing) pairings.noteAddress(pairing, { host, port });
    }, this.#listener.onProblem);
  }
}
