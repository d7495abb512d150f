import type { TackStream } from '../transport/internal.ts';

/** What a remembered sender logs in with, in place of the PIN. */
export interface Credential {
  /** Names the secret. It travels in the clear. */
  identity: string;
  secret: string;
}

/** The same at both ends of a stream, so the secret never travels. */
export function credentialFrom(stream: Pick<TackStream, 'exportKey'>): Credential {
  return {
    identity: stream.exportKey('pairing identity', 16).toString('hex'),
    secret: stream.exportKey('pairing secret', 32).toString('hex'),
  };
}
