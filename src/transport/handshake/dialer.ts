import { randomBytes } from 'node:crypto';
import type { Millis } from '../../base/units.ts';
import { Connection, type ConnectionOptions } from '../connection.ts';
import { TransportError, type TransportErrorCode } from '../errors.ts';
import {
  type Challenge,
  CLIENT_NONCE_BYTES,
  COOKIE_BYTES,
  decodeHandshake,
  encodeHandshake,
  type Hello,
  type Refusal,
} from '../wire/handshake-messages.ts';
import { deriveKeys } from './agreement.ts';
import { decodeOffer, encodeOffer, type Offer } from './offer.ts';
import { type ClientLogin, startLogin } from './pake.ts';

/** Short enough that a command can report a silent receiver within 5 s of starting. */
const DEFAULT_TIMEOUT: Millis = 3000;
/** Thirty tries within the timeout get through 30% loss each way all but once in 10^9. */
const RESEND_AFTER: Millis = 100;

const REFUSALS: Record<Refusal, [TransportErrorCode, string]> = {
  version: ['INCOMPATIBLE', 'speaks another version of the protocol. Install the same tackcast on both devices.'],
  offer: ['INCOMPATIBLE', 'does not support that ACK policy or congestion controller. Update tackcast there.'],
  guesses: [
    'TOO_MANY_GUESSES',
    'has had too many wrong PINs from this address. Wait an hour, or resume pairing there.',
  ],
  paused: ['PAIRING_PAUSED', 'has paused pairing after too many wrong PINs. Resume it on the receiver.'],
  full: ['TOO_MANY_CONNECTIONS', 'has as many connections as it takes. Close some, or try again in a moment.'],
  identity: ['UNKNOWN_IDENTITY', 'does not remember this device. Give the PIN that it shows.'],
};

export interface DialerOptions extends Pick<ConnectionOptions, 'controller'> {
  pin: string;
  offer: Offer;
  largestPacket: number;
  /** The server, as error messages should name it. */
  target: string;
  /** How long each step may go unanswered. */
  timeout?: Millis | undefined;
}

/** The client's side of the handshake. It ends with either `connection` or `error` set. */
export class Dialer {
  connection: Connection | undefined;
  error: TransportError | undefined;
  readonly #options: DialerOptions;
  readonly #login: ClientLogin;
  #hello: Hello;
  #unconfirmed: Connection | undefined;
  #step: { datagram: Buffer; sentAt: Millis; giveUpAt: Millis };
  #rtt: Millis = Number.POSITIVE_INFINITY;

  constructor(options: DialerOptions, now: Millis) {
    this.#options = options;
    this.#login = startLogin(options.pin);
    this.#hello = {
      type: 'hello',
      nonce: randomBytes(CLIENT_NONCE_BYTES),
      cookie: Buffer.alloc(COOKIE_BYTES),
      offer: encodeOffer(options.offer),
      pake: this.#login.request,
    };
    this.#step = this.#newStep(encodeHandshake(this.#hello), now);
  }

  get wakeAt(): Millis {
    if (this.connection || this.error) return Number.POSITIVE_INFINITY;
    return Math.min(this.#step.sentAt + RESEND_AFTER, this.#step.giveUpAt);
  }

  /** The datagram to send now, if any. */
  transmit(now: Millis): Buffer | undefined {
    if (now < this.wakeAt) return undefined;
    if (now >= this.#step.giveUpAt) {
      this.error = new TransportError(
        'NO_ANSWER',
        `No answer from ${this.#options.target}. Check that the receiver is running there, that its firewall ` +
          'allows this UDP port, and that the Wi-Fi network does not have client isolation on (guest networks often do).',
      );
      return undefined;
    }
    this.#step.sentAt = now;
    return this.#step.datagram;
  }

  receive(datagram: Buffer, now: Millis): void {
    if (this.connection || this.error) return;
    if (this.#unconfirmed) {
      if (this.#unconfirmed.receive(datagram, now) !== 'rejected') this.connection = this.#unconfirmed;
      return;
    }
    const message = decodeHandshake(datagram);
    if (!message?.nonce.equals(this.#hello.nonce)) return;
    this.#rtt = Math.min(this.#rtt, now - this.#step.sentAt);
    if (message.type === 'retry' && !message.cookie.equals(this.#hello.cookie)) {
      const renewed = this.#hello.cookie.some((byte) => byte !== 0);
      const { giveUpAt } = this.#step;
      this.#hello = { ...this.#hello, cookie: message.cookie };
      this.#step = this.#newStep(encodeHandshake(this.#hello), now);
      if (renewed) this.#step.giveUpAt = giveUpAt;
    } else if (message.type === 'challenge') {
      this.#onChallenge(message, now);
    } else if (message.type === 'refuse') {
      this.#refused(message.reason);
    }
  }

  /** Only one challenge is ever tried: each would give a false server one guess at the PIN. */
  #onChallenge(challenge: Challenge, now: Millis): void {
    const { offer: own, largestPacket, target, controller } = this.#options;
    const peer = decodeOffer(challenge.offer);
    const login = this.#login.finish(challenge.pake);
    if (!login) {
      this.error = new TransportError('WRONG_PIN', `Wrong PIN for ${target}. Use the one that the receiver shows.`);
    } else if (peer?.ack !== own.ack) {
      this.#refused('offer');
    } else {
      const { client: keys, confirmation, exporter } = deriveKeys(login.sessionKey, this.#hello, challenge);
      const rtt = Math.min(this.#rtt, RESEND_AFTER);
      this.#unconfirmed = new Connection(
        { id: challenge.id, keys, exporter, own, peer, rtt, largestPacket, controller },
        now,
      );
      const { nonce } = challenge;
      this.#step = this.#newStep(encodeHandshake({ type: 'finish', nonce, pake: login.proof, confirmation }), now);
    }
  }

  #refused(reason: Refusal): void {
    const [code, text] = REFUSALS[reason];
    this.error = new TransportError(code, `The receiver at ${this.#options.target} ${text}`);
  }

  #newStep(datagram: Buffer, now: Millis): { datagram: Buffer; sentAt: Millis; giveUpAt: Millis } {
    return { datagram, sentAt: Number.NEGATIVE_INFINITY, giveUpAt: now + (this.#options.timeout ?? DEFAULT_TIMEOUT) };
  }
}
