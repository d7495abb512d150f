import { createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import type { Address, Millis } from '../../base/units.ts';
import {
  type Challenge,
  COOKIE_BYTES,
  decodeHandshake,
  encodeHandshake,
  type Finish,
  type Hello,
  type Refusal,
} from '../wire/handshake-messages.ts';
import { type Agreement, deriveKeys } from './agreement.ts';
import { type Guess, GuessLimiter, networkOf } from './guess-limiter.ts';
import { decodeOffer, encodeOffer, type Offer } from './offer.ts';
import { PinVerifier, type ServerLogin } from './pake.ts';

/** A cookie is good for the period that it was made in and the next. */
const COOKIE_PERIOD: Millis = 10_000;
/** An attempt is remembered for as long as its cookie is good, so a replayed HELLO costs no guess. */
const ATTEMPT_LIFETIME: Millis = 2 * COOKIE_PERIOD;
/** A retransmitted FINISH says little of the path, so the first RTT estimate is capped. */
const LONGEST_RTT_GUESS: Millis = 300;
/** Unfinished logins by identity, which cost no guess. The oldest makes way, so a flood shuts nobody out for long. */
const MAX_HALF_OPEN = { perNetwork: 8, inAll: 256 } as const;

/** Each login costs milliseconds of the thread that also plays the video. One beyond this rate waits for its next try. */
const LOGINS_PER_NETWORK = { most: 50, per: 1000 } as const;

/** The secret of a client that names itself; undefined for a stranger. It must be too long to guess. */
export type SecretOf = (identity: string) => string | undefined;

interface Attempt {
  hello: Hello;
  challenge: Challenge;
  offers: { own: Offer; peer: Offer };
  login: ServerLogin;
  network: string;
  startedAt: Millis;
  /** Undefined for a login by identity. */
  guess: Guess | undefined;
  reservedPin: boolean;
  challengedAt: Millis;
  /** The FINISH that completed it. */
  finish?: Buffer;
}

export type GateResult =
  | { type: 'reply'; datagram: Buffer; refusal?: Refusal }
  | { type: 'admit'; agreement: Agreement; reservedPin: boolean }
  /** The client has not heard from its connection yet. */
  | { type: 'confirm'; id: number };

/** The server's side of the handshake: admits clients that hold the PIN or a secret, and keeps no state for strangers. */
export class Gate {
  readonly guesses = new GuessLimiter();
  /** Whether a client on this network may have another connection. */
  hasRoomFor: (network: string) => boolean = () => true;
  /** A PIN that takes the usual one's place for a client at this address. Guesses at it count all the same. */
  reservedPin: (address: string) => string | undefined = () => undefined;
  readonly #offer: Offer;
  readonly #idInUse: (id: number) => boolean;
  readonly #secretOf: SecretOf;
  readonly #cookieKey = randomBytes(32);
  /** By client nonce, oldest first. */
  readonly #attempts = new Map<string, Attempt>();
  #recentLogins: { network: string; at: Millis }[] = [];
  #verifier: PinVerifier;

  constructor(pin: string, offer: Offer, idInUse: (id: number) => boolean, secretOf: SecretOf = () => undefined) {
    this.#secretOf = secretOf;
    this.#verifier = new PinVerifier(pin);
    this.#offer = offer;
    this.#idInUse = idInUse;
  }

  setPin(pin: string): void {
    for (const [key, attempt] of this.#attempts) if (!attempt.finish) this.#attempts.delete(key);
    this.#verifier = new PinVerifier(pin);
  }

  receive(datagram: Buffer, from: Address, now: Millis): GateResult | undefined {
    for (const [key, attempt] of this.#attempts) {
      if (now - attempt.startedAt < ATTEMPT_LIFETIME) break;
      this.#attempts.delete(key);
    }
    const message = decodeHandshake(datagram);
    if (message?.type === 'otherVersion') return refuse(message.nonce, 'version');
    if (message?.type === 'hello') return this.#onHello(message, from, now);
    if (message?.type === 'finish') return this.#onFinish(message, datagram, now);
    return undefined;
  }

  #onHello(hello: Hello, from: Address, now: Millis): GateResult | undefined {
    const { nonce } = hello;
    const period = Math.floor(now / COOKIE_PERIOD);
    const cookie = this.#cookie(hello, from, period);
    if (
      !timingSafeEqual(hello.cookie, cookie) &&
      !timingSafeEqual(hello.cookie, this.#cookie(hello, from, period - 1))
    ) {
      return { type: 'reply', datagram: encodeHandshake({ type: 'retry', nonce, cookie }) };
    }

    const known = this.#attempts.get(nonce.toString('hex'));
    if (known) {
      known.challengedAt = now;
      return known.finish ? undefined : { type: 'reply', datagram: encodeHandshake(known.challenge) };
    }
    const peer = decodeOffer(hello.offer);
    if (!peer) return refuse(nonce, 'offer');
    const { identity } = peer;
    const secret = identity === undefined ? undefined : this.#secretOf(identity);
    if (identity !== undefined && !secret) return refuse(nonce, 'identity');
    const verdict = secret ? 'allow' : this.guesses.check(from.address, now);
    if (verdict !== 'allow') return verdict === 'wait' ? undefined : refuse(nonce, verdict);
    const network = networkOf(from.address);
    if (!this.hasRoomFor(network)) return refuse(nonce, 'full');
    if (!this.#mayLogIn(network, now)) return undefined;
    const password = secret ?? this.reservedPin(from.address);
    const login = (password ? new PinVerifier(password) : this.#verifier).answer(hello.pake);
    if (!login) return undefined;

    const own: Offer = { ...peer, window: this.#offer.window, idleTimeout: this.#offer.idleTimeout };
    const challenge: Challenge = {
      type: 'challenge',
      nonce,
      id: this.#freshId(),
      offer: encodeOffer(own),
      pake: login.response,
    };
    if (secret) this.#makeRoomFor(network);
    this.#attempts.set(nonce.toString('hex'), {
      hello,
      challenge,
      offers: { own, peer },
      login,
      network,
      startedAt: now,
      guess: secret ? undefined : this.guesses.charge(from.address, now),
      reservedPin: password !== secret,
      challengedAt: now,
    });
    return { type: 'reply', datagram: encodeHandshake(challenge) };
  }

  #mayLogIn(network: string, now: Millis): boolean {
    const recent = this.#recentLogins.filter(({ at }) => now - at < LOGINS_PER_NETWORK.per);
    const allowed = recent.filter((login) => login.network === network).length < LOGINS_PER_NETWORK.most;
    this.#recentLogins = allowed ? [...recent, { network, at: now }] : recent;
    return allowed;
  }

  #makeRoomFor(network: string): void {
    const halfOpen = [...this.#attempts].filter(([, { guess, finish }]) => !guess && !finish);
    const own = halfOpen.filter(([, attempt]) => attempt.network === network);
    const [oldest] =
      own.length >= MAX_HALF_OPEN.perNetwork ? own : halfOpen.length >= MAX_HALF_OPEN.inAll ? halfOpen : [];
    if (oldest) this.#attempts.delete(oldest[0]);
  }

  #onFinish(finish: Finish, datagram: Buffer, now: Millis): GateResult | undefined {
    const attempt = this.#attempts.get(finish.nonce.toString('hex'));
    if (!attempt) return undefined;
    const { id } = attempt.challenge;
    if (attempt.finish) return attempt.finish.equals(datagram) ? { type: 'confirm', id } : undefined;

    const sessionKey = attempt.login.finish(finish.pake);
    if (!sessionKey) return undefined;
    const { server: keys, confirmation, exporter } = deriveKeys(sessionKey, attempt.hello, attempt.challenge);
    if (finish.confirmation.length !== confirmation.length || !timingSafeEqual(finish.confirmation, confirmation)) {
      return undefined;
    }
    if (attempt.guess) this.guesses.refund(attempt.guess);
    // Others may have taken the last places since its HELLO. One may be free again when it repeats this.
    if (!this.hasRoomFor(attempt.network)) return undefined;
    attempt.finish = datagram;
    const rtt = Math.min(now - attempt.challengedAt, LONGEST_RTT_GUESS);
    return {
      type: 'admit',
      agreement: { id, keys, exporter, ...attempt.offers, rtt },
      reservedPin: attempt.reservedPin,
    };
  }

  #cookie(hello: Hello, from: Address, period: number): Buffer {
    const mac = createHmac('sha256', this.#cookieKey).update(`${period} ${from.address} ${from.port} `);
    return mac.update(hello.nonce).update(hello.pake).digest().subarray(0, COOKIE_BYTES);
  }

  #freshId(): number {
    for (;;) {
      const id = randomBytes(4).readUInt32BE();
      if (!this.#idInUse(id) && ![...this.#attempts.values()].some(({ challenge }) => challenge.id === id)) return id;
    }
  }
}

function refuse(nonce: Buffer, reason: Refusal): GateResult {
  return { type: 'reply', datagram: encodeHandshake({ type: 'refuse', nonce, reason }), refusal: reason };
}
