import type { Millis } from '../../base/units.ts';
import type { TackStream } from '../../transport/internal.ts';

/** libsrt's own default. */
export const DEFAULT_SRT_LATENCY: Millis = 120;

/** ffmpeg's options for either end: live mode, and AES-128 under a passphrase that only this session knows. */
export function srtOptions(stream: TackStream, token: Buffer, latency: Millis): string[] {
  const passphrase = stream.exportKey(`srt ${token.toString('hex')}`, 32).toString('hex');
  const microseconds = String(Math.round(1000 * latency));
  return ['-transtype', 'live', '-latency', microseconds, '-passphrase', passphrase, '-pbkeylen', '16'];
}
