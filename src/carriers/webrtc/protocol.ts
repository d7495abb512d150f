/*
 * What a WebRTC page and its process tell each other, on loopback. Binary messages are pictures:
 *
 *  to the sender's page     8-bit 4:2:0 pixels
 *  from it                  a frame as its encoder gave it, in Annex B
 */

export type ToPage =
  /** Makes it the sender. It replies with its offer. */
  | { type: 'send'; width: number; height: number; fps: number; maxBitrate: number }
  /** Makes it the receiver. It replies with its answer. `port` is the tunnel's. */
  | { type: 'receive'; sdp: string; port: number; bufferMs: number }
  | { type: 'answer'; sdp: string; port: number }
  | { type: 'content'; content: 'text' | 'motion' };

export type FromPage =
  | { type: 'sdp'; sdp: string }
  | { type: 'connected' }
  | { type: 'shown'; code: number }
  | { type: 'failed'; message: string };

/** Without candidates, a description cannot send a browser anywhere: its only peer is the tunnel. */
export function withoutCandidates(sdp: string): string {
  return sdp
    .split(/[\r\n]+/)
    .filter((line) => line !== '' && !/candidate/i.test(line))
    .map((line) => `${line}\r\n`)
    .join('');
}
