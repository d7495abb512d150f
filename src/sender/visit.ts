import { type MediaSender, openMediaSender } from '../carriers/media-sender.ts';
import type { VideoFormat } from '../media/frame.ts';
import { credentialFrom } from '../pairing/credential.ts';
import { orReport, type Pairings } from '../pairing/pairings.ts';
import { type Destination, dial, type Hello, setUpSession, type TackSession } from '../protocol/session-setup.ts';
import type { Transport } from '../protocol/transports.ts';
import type { TackStream } from '../transport/internal.ts';
import type { Link } from './uplink.ts';

export interface VisitOptions {
  transport: Transport;
  ack: string;
  cc?: string | undefined;
  takeOver?: boolean | undefined;
  pairings?: Pairings | undefined;
  stop: AbortSignal;
  /** The receiver is remembered, and was not before. */
  onPaired(name: string): void;
  onProblem(message: string): void;
}

/** One sender's dealings with one receiver, over however many connections: how it is let in, and where it is now. */
export class Visit {
  readonly #options: VisitOptions;
  /** The PIN that the user gave, if any. */
  readonly #pin: string | undefined;
  #destination: Destination;
  #name = '';
  #session: TackSession | undefined;
  #mediaSender: MediaSender | undefined;

  constructor(destination: Destination, options: VisitOptions) {
    this.#options = options;
    this.#destination = destination;
    this.#pin = destination.identity === undefined ? destination.pin : undefined;
  }

  async begin(): Promise<{ link: Link; name: string; limit: VideoFormat }> {
    const { ack, cc, stop, takeOver } = this.#options;
    return this.#open(await dial(this.#destination, { ack, cc, signal: stop }), { takeOver });
  }

  async redial(signal: AbortSignal): Promise<TackStream> {
    const { ack, cc } = this.#options;
    const { redial } = await import('./redial.ts');
    const stream = await redial({ ...this.#destination, name: this.#name }, this.#pin, { ack, cc, signal });
    this.#destination = { ...this.#destination, host: stream.remoteAddress, port: stream.remotePort };
    return stream;
  }

  /** It never takes over: whoever has begun to project meanwhile keeps the receiver. */
  async resume(stream: TackStream, id: string): Promise<Link> {
    const { pairings, onProblem } = this.#options;
    const { host, port, identity, receiverId } = this.#destination;
    const { link } = await this.#open(stream, { resume: id, pairedWith: stream.identity ? undefined : receiverId });
    orReport(() => {
      const pairing = pairings?.list().find((each) => each.identity === identity);
      if (pairing) pairings?.noteAddress(pairing, { host, port });
    }, onProblem);
    return link;
  }

  async end(reason?: string): Promise<void> {
    this.#mediaSender?.close();
    await this.#session?.close(reason);
  }

  async #open(stream: TackStream, hello: Omit<Hello, 'name'>): ReturnType<Visit['begin']> {
    const { pairings, transport, stop } = this.#options;
    const pairAs = stream.identity === undefined ? pairings?.id : undefined;
    const { session, name, limit, pairedAs } = await setUpSession(stream, { ...hello, pairAs }, stop);
    this.#session = session;
    this.#name = name;
    if (pairings && pairAs && pairedAs) this.#remember(pairings, pairedAs, name, stream);
    this.#mediaSender = await openMediaSender(this.#destination.network, session, transport, false);
    return { link: { session, mediaSender: this.#mediaSender }, name, limit };
  }

  #remember(pairings: Pairings, id: string, name: string, stream: TackStream): void {
    const { identity, secret } = credentialFrom(stream);
    const { host, port } = this.#destination;
    this.#destination = { ...this.#destination, identity, pin: secret, receiverId: id };
    orReport(() => {
      const known = pairings.list().some((each) => each.id === id);
      pairings.remember({ id, name, identity, secret, pairedAt: new Date().toISOString(), at: { host, port } });
      if (!known) this.#options.onPaired(name);
    }, this.#options.onProblem);
  }
}
