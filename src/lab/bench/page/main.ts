// What the `backoff` bench runs in the presenter's browser.
import { CELLS, codeRows, wordOf } from '../../../media/frame-code.ts';
import { tuneSender } from '../../../receiver/inputs/guests/page/tuning.ts';
import { timeCode } from '../time-code.ts';

const FRAME_TIME = 1000 / 30;
const SPRITES = 120;

/** Covers the page with words that drift every way, under a band with the time. */
function drawBusyScreen(): void {
  const canvas = Object.assign(document.createElement('canvas'), { width: innerWidth, height: innerHeight });
  const { width, height } = canvas;
  const pen = canvas.getContext('2d', { alpha: false }) as CanvasRenderingContext2D;
  Object.assign(canvas.style, { position: 'fixed', inset: '0', zIndex: '9' });
  document.body.append(canvas);
  pen.font = 'bold 26px sans-serif';
  setInterval(() => {
    const now = Date.now();
    pen.fillStyle = '#334';
    pen.fillRect(0, 0, width, height);
    for (let sprite = 1; sprite <= SPRITES; sprite++) {
      const swing = (pace: number): number => (1 + Math.sin(sprite * pace + now / (2000 + pace * sprite))) / 2;
      pen.fillStyle = `hsl(${37 * sprite} 60% 65%)`;
      pen.fillText(`Slide ${sprite}`, Math.round(width * swing(23)), Math.round(height * swing(41)));
    }
    const word = wordOf(timeCode(now));
    for (let cell = 0; cell < CELLS; cell++) {
      pen.fillStyle = (word >> (CELLS - 1 - cell)) & 1 ? '#fff' : '#000';
      pen.fillRect((cell * width) / CELLS, 0, width / CELLS + 1, 2 * codeRows(height));
    }
  }, FRAME_TIME);
}

/** Publishes the screen by WHIP, with the lines that match `without` left out of its offer. `tuned`: as a guest's is. */
async function publishScreen(url: string, without: string, tuned: boolean): Promise<void> {
  const stream = await navigator.mediaDevices.getDisplayMedia({ video: { frameRate: 30 } });
  const peer = new RTCPeerConnection();
  for (const track of stream.getTracks())
    peer.addTransceiver(track, { direction: 'sendonly', sendEncodings: [{ maxBitrate: 8_000_000 }] });
  await peer.setLocalDescription();
  const lines = (peer.localDescription?.sdp ?? '').split('\r\n');
  const body = lines.filter((line) => !without || !new RegExp(without).test(line)).join('\r\n');
  const response = await fetch(url, { method: 'POST', headers: { 'content-type': 'application/sdp' }, body });
  await peer.setRemoteDescription({ type: 'answer', sdp: await response.text() });
  if (tuned) for (const sender of peer.getSenders()) await tuneSender(sender, 'screen');
  // Or it would be collected.
  Object.assign(globalThis, { peer });
}

Object.assign(globalThis, { drawBusyScreen, publishScreen });
