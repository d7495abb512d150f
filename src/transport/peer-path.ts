import { randomBytes } from 'node:crypto';
import type { Address, Millis } from '../base/units.ts';
import type { Connection } from './connection.ts';
import { PATH_TOKEN_BYTES } from './wire/feedback-frames.ts';
import { PACKET_OVERHEAD } from './wire/packet.ts';

const CHALLENGE_BYTES = PACKET_OVERHEAD + 1 + PATH_TOKEN_BYTES;
const CHALLENGE_SPACING: Millis = 50;

function same(a: Address, b: Address): boolean {
  return a.port === b.port && a.address === b.address;
}

/**
 * Where a server sends one connection's packets. A client may move to a new address, which is used
 * once it has echoed a token, and until then is sent no more bytes than it sent.
 */
export class PeerPath {
  peer: Address;
  readonly #connection: Connection;
  #candidate: (Address & { token: Buffer; credit: number; challengedAt: Millis }) | undefined;

  constructor(connection: Connection, peer: Address) {
    this.#connection = connection;
    this.peer = peer;
  }

  /** Hands the datagram to the connection. Returns a challenge to send back to `from`, if one is due. */
  receive(datagram: Buffer, from: Address, now: Millis): Buffer | undefined {
    const verdict = this.#connection.receive(datagram, now);
    if (verdict !== 'newest' || same(from, this.peer)) return undefined;
    const { address, port } = from;
    if (!this.#candidate || !same(from, this.#candidate)) {
      const token = randomBytes(PATH_TOKEN_BYTES);
      this.#candidate = { address, port, token, credit: 0, challengedAt: Number.NEGATIVE_INFINITY };
    }
    const candidate = this.#candidate;
    if (this.#connection.pathResponse?.equals(candidate.token)) {
      this.peer = { address, port };
      this.#candidate = undefined;
      return undefined;
    }
    candidate.credit += datagram.length;
    if (candidate.credit < CHALLENGE_BYTES || now < candidate.challengedAt + CHALLENGE_SPACING) return undefined;
    candidate.credit -= CHALLENGE_BYTES;
    candidate.challengedAt = now;
    return this.#connection.challengePath(candidate.token, now);
  }
}
