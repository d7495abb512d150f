import type { TackStream } from '../transport/internal.ts';
import { KEY_BYTES } from '../transport/internal.ts';
import type { Srtp } from './rtp/srtp.ts';

/** The receiver draws a new token for each carrier, so no two share a key. */
export const TOKEN_BYTES = 16;

export function tcpKey(stream: TackStream, token: Buffer): Buffer {
  return stream.exportKey(`tcp ${token.toString('hex')}`, KEY_BYTES);
}

/** werift takes half a second to load, so only RTP pays for it. */
export async function srtpFor(stream: TackStream, token: Buffer): Promise<{ video: Srtp; audio: Srtp }> {
  const { OPUS, Srtp, SRTP_KEY_BYTES } = await import('./rtp/srtp.ts');
  const key = (label: string): Buffer => stream.exportKey(`${label} ${token.toString('hex')}`, SRTP_KEY_BYTES);
  return {
    video: new Srtp(key('rtp'), token.readUInt32BE()),
    audio: new Srtp(key('rtp sound'), token.readUInt32BE(4), OPUS),
  };
}
