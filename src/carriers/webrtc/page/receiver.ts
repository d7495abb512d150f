import { codeRow, readCode } from '../../../media/frame-code.ts';
import { chromium } from './chromium.ts';

/** Frames that come in a burst wait for their turn, and are not dropped. */
const QUEUE_FRAMES = 30;

/** Reads the code of each frame as the jitter buffer lets it go. */
export async function watchCodes(track: MediaStreamTrack, onCode: (code: number) => void): Promise<void> {
  const frames = new chromium.MediaStreamTrackProcessor({ track, maxBufferSize: QUEUE_FRAMES }).readable.getReader();
  for (let next = await frames.read(); !next.done; next = await frames.read()) {
    const frame = next.value;
    const { x, y, width, height } = frame.visibleRect as DOMRectReadOnly;
    // A copy starts on an even row, since chroma has half as many.
    const row = codeRow(height);
    const rect = { x, y: y + row - (row % 2), width, height: 2 };
    const pixels = new Uint8Array(frame.allocationSize({ rect }));
    await frame.copyTo(pixels, { rect });
    frame.close();
    const code = readCode(pixels.subarray((row % 2) * width, ((row % 2) + 1) * width));
    if (code !== undefined) onCode(code);
  }
}
