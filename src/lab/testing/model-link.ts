// A reliable connection between two modelled devices, with the transport's keep-alives and timeouts and no packets.
import type { Credential } from '../../pairing/credential.ts';
import { Goodbye } from '../../protocol/outage.ts';
import type { Summary } from '../../protocol/summary.ts';
import { TransportError } from '../../transport/internal.ts';

const IDLE_TIMEOUT = 10_000;
const CLOSE_TIMEOUT = 1000;

export type Message =
  | { type: 'hello'; takeOver: boolean; resume: string | undefined; takesTicket: boolean }
  | { type: 'project'; id: string | undefined; ended: boolean }
  | { type: 'welcome'; ticket: Credential | undefined }
  | { type: 'playing' | 'end' | 'fin' }
  | { type: 'summary'; summary: Summary }
  | { type: 'bye'; goodbye: Goodbye };

/** What a sender logs in with: a PIN, or the identity and secret of a ticket. */
export type Password = Pick<Credential, 'secret'> & Partial<Credential>;

/** One end of a connection. */
export class Endpoint {
  peer!: Endpoint;
  /** Why its session has ended. */
  ended: Error | undefined;
  heardAt: number;
  /** When something that it sent was last acknowledged. */
  answeredAt: number;
  readonly unsent: Message[] = [];
  readonly #inbox: Message[] = [];
  #goneAt = Number.POSITIVE_INFINITY;

  constructor(now: number) {
    this.heardAt = now;
    this.answeredAt = now;
  }

  static pair(now: number): [Endpoint, Endpoint] {
    const one = new Endpoint(now);
    one.peer = new Endpoint(now);
    one.peer.peer = one;
    return [one, one.peer];
  }

  isGone(now: number): boolean {
    return now > this.#goneAt;
  }

  send(message: Message): void {
    if (!this.ended) this.unsent.push(message);
  }

  /** Says goodbye, for as long as a session would. */
  close(now: number, goodbye?: Goodbye): void {
    this.send(goodbye ? { type: 'bye', goodbye } : { type: 'fin' });
    this.ended ??= goodbye ?? new Goodbye('The session was closed.');
    this.#goneAt = Math.min(this.#goneAt, now + CLOSE_TIMEOUT);
  }

  /** The peer is not told. */
  destroy(reason: Error): void {
    this.ended ??= reason;
    this.#goneAt = Number.NEGATIVE_INFINITY;
  }

  /** One tick of a device that is running. What it sends waits in the peer's socket, if that is paused. */
  transmit(now: number, there: boolean, back: boolean): void {
    if (this.isGone(now) || this.peer.isGone(now) || !there) return;
    this.peer.heardAt = now;
    this.peer.#inbox.push(...this.unsent.splice(0));
    if (back) this.peer.answeredAt = now;
  }

  receive(now: number, onMessage: (message: Message) => void): void {
    if (this.ended) return;
    for (const message of this.#inbox.splice(0)) {
      if (this.ended) return;
      if (message.type === 'bye') this.ended = message.goodbye;
      else if (message.type === 'fin') this.ended = new Error('The other device closed the connection.');
      else onMessage(message);
    }
    if (now - this.heardAt >= IDLE_TIMEOUT) this.destroy(new TransportError('IDLE_TIMEOUT', 'Silence.'));
  }
}
