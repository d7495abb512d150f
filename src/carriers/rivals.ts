import { requireChromium } from '../base/chromium.ts';
import { hasSrt } from '../ffmpeg/srt.ts';
import type { Rival } from '../protocol/transports.ts';

/** Whether this device has the program that each rival needs. */
export async function rivalsHere(): Promise<Record<Rival, boolean>> {
  const webrtc = await Promise.resolve('webrtc')
    .then(requireChromium)
    .then(Boolean, () => false);
  return { webrtc, srt: await hasSrt() };
}
