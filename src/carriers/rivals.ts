import { requireChromium } from '../base/chromium.ts';
import { hasSrt } from '../ffmpeg/srt.ts';
import type { Rival } from '../protocol/transports.ts';

/** Whether this device has the program that each rival needs. */
export async function rivalsHere(): Promise<Record<Rival, boolean>> {
  return { webrtc: hasChromium(), srt: await hasSrt() };
}

function hasChromium(): boolean {
  try {
    return Boolean(requireChromium('webrtc'));
  } catch {
    return false;
  }
}
