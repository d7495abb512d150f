import type { Millis } from '../../base/units.ts';
import { LARGEST_PACKET } from '../../media/opus.ts';
import { CAPTURE_HEADER_BYTES, Captured } from './browser-protocol.ts';

/** A binary message from the capture page. Undefined if it is of no use. Throws if it has no header. */
export function readCaptured(data: Buffer): { kind: keyof typeof Captured; at: Millis; body: Buffer } | undefined {
  if (data.length < CAPTURE_HEADER_BYTES) throw new Error('a captured message is cut short');
  const [at, body] = [data.readDoubleBE(1), data.subarray(CAPTURE_HEADER_BYTES)];
  // The difference of two larger times may be infinite.
  if (!(Math.abs(at) <= Number.MAX_SAFE_INTEGER)) return undefined;
  if (data[0] === Captured.video) return { kind: 'video', at, body };
  return body.length > 0 && body.length <= LARGEST_PACKET ? { kind: 'audio', at, body } : undefined;
}
