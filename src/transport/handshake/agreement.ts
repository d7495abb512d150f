import { createHash, hkdfSync } from 'node:crypto';
import type { Millis } from '../../base/units.ts';
import { KEY_BYTES } from '../wire/cipher.ts';
import { type Challenge, encodeHandshake, type Hello } from '../wire/handshake-messages.ts';
import type { PacketKeys } from '../wire/packet.ts';
import type { Offer } from './offer.ts';

/** What a finished handshake leaves each end with. */
export interface Agreement {
  id: number;
  keys: PacketKeys;
  /** The secret that `exportKey` draws on. */
  exporter: Buffer;
  own: Offer;
  peer: Offer;
  /** A first estimate, from the handshake's own exchanges. */
  rtt: Millis;
}

export interface SessionKeys {
  client: PacketKeys;
  server: PacketKeys;
  /** Sent in FINISH, to show that both ends saw the same version and offers. */
  confirmation: Buffer;
  exporter: Buffer;
}

/** HKDF over the PAKE's key, salted with the handshake, so that an altered offer gives different keys. */
export function deriveKeys(sessionKey: Buffer, hello: Hello, challenge: Challenge): SessionKeys {
  // The cookie may be renewed in mid-handshake, and is the server's own to check.
  const stableHello = encodeHandshake({ ...hello, cookie: Buffer.alloc(hello.cookie.length) });
  const transcript = createHash('sha256').update(stableHello).update(encodeHandshake(challenge)).digest();
  const derive = (label: string): Buffer =>
    Buffer.from(hkdfSync('sha256', sessionKey, transcript, `tackcast ${label}`, KEY_BYTES));
  const toServer = derive('client to server');
  const toClient = derive('server to client');
  return {
    client: { send: toServer, receive: toClient },
    server: { send: toClient, receive: toServer },
    confirmation: derive('confirmation'),
    exporter: derive('exporter'),
  };
}

/** Key material for another use, the same at both ends and unrelated for each label. */
export function exportKey(exporter: Buffer, label: string, length: number): Buffer {
  return Buffer.from(hkdfSync('sha256', exporter, '', label, length));
}
