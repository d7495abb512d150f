import type { TackStream } from '../../transport/index.ts';
import { KEY_BYTES } from '../../transport/wire/cipher.ts';
import type { Srtp } from './srtp.ts';

/** The receiver draws a new token for each carrier, so no two share a key. */
export const TOKEN_BYTES = 16;

export function tcpKey(stream: TackStream, token: Buffer): Buffer {
  return stream.exportKey(`tcp ${token.toString('hex')}`, KEY_BYTES);
}

/** werift takes half a second to load, so only RTP pays for it. */
export async function srtpFor(stream: TackStream, token: Buffer): Promise<Srtp> {
  const { Srtp, SRTP_KEY_BYTES } = await import('./srtp.ts');
  return new Srtp(stream.exportKey(`rtp ${token.toString('hex')}`, SRTP_KEY_BYTES), token.readUInt32BE());
}
