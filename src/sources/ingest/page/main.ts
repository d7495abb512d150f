import './page.css';
import { CAPTURE_HEADER_BYTES, type FromCapture, type ToCapture } from '../browser-protocol.ts';
import { sendSound } from './audio.ts';
import type { Outlet } from './tracks.ts';
import { sendPicture } from './video.ts';

/** With this many bytes unsent, the sender is behind and frames are skipped. */
const MOST_UNSENT = 2_000_000;

const [status, choose, stop] = ['status', 'choose', 'stop'].map((id) => document.getElementById(id)) as [
  HTMLElement,
  HTMLElement,
  HTMLElement,
];
const socket = new WebSocket(`ws://${location.host}/ws/${location.hash.slice(1)}`);
let wanted: Extract<ToCapture, { type: 'wanted' }> | undefined;
let stream: MediaStream | undefined;

const tell = (message: FromCapture): void => socket.send(JSON.stringify(message));
const outlet: Outlet = {
  keyframeWanted: true,
  get behind(): boolean {
    return socket.bufferedAmount > MOST_UNSENT;
  },
  send(kind, captured, chunk): void {
    const message = new Uint8Array(CAPTURE_HEADER_BYTES + chunk.byteLength);
    message[0] = kind;
    new DataView(message.buffer).setFloat64(1, captured);
    chunk.copyTo(message.subarray(CAPTURE_HEADER_BYTES));
    if (socket.readyState === WebSocket.OPEN) socket.send(message);
  },
};

function show(text: string, button?: HTMLElement): void {
  status.textContent = text;
  for (const each of [choose, stop]) each.hidden = each !== button;
  button?.focus();
}

function release(): void {
  for (const track of stream?.getTracks() ?? []) track.stop();
}

async function share({ width, height, fps, sound }: NonNullable<typeof wanted>): Promise<void> {
  if (!navigator.mediaDevices?.getDisplayMedia || !('VideoEncoder' in window))
    throw new Error('This browser cannot capture and encode a screen. Use a current Chrome or Edge.');
  // The filters for a voice would spoil music, and a tab's sound should come from the TV alone.
  const audio = {
    echoCancellation: false,
    noiseSuppression: false,
    autoGainControl: false,
    suppressLocalAudioPlayback: true,
  };
  const video = { width: { max: width }, height: { max: height }, frameRate: { max: fps } };
  stream = await navigator.mediaDevices.getDisplayMedia({ video, audio: sound && audio });
  const [picture, heard] = [stream.getVideoTracks()[0] as MediaStreamTrack, stream.getAudioTracks()[0]];
  const withSound = !!heard && 'MediaStreamTrackProcessor' in window;
  picture.onended = (): void => tell({ type: 'stop' });
  tell({ type: 'begin', fps, sound: withSound });
  show(`Projecting${withSound ? ', with sound' : ''}. Keep this page open.`, stop);
  await Promise.all([sendPicture(picture, fps, outlet), withSound && sendSound(heard, outlet).catch(() => {})]);
}

choose.onclick = (): void => {
  if (!wanted) return;
  share(wanted).catch(({ name, message }: Error) => {
    release();
    show(name === 'NotAllowedError' ? 'Nothing was chosen, or the system did not allow it.' : message, choose);
  });
};
stop.onclick = (): void => tell({ type: 'stop' });
socket.onmessage = ({ data }: MessageEvent<string>): void => {
  const message: ToCapture = JSON.parse(data);
  outlet.keyframeWanted = true;
  if (message.type !== 'wanted') return;
  wanted = message;
  show('The browser will ask what to show. To send the sound too, tick its box there.', choose);
};
socket.onclose = (): void => {
  release();
  show(
    wanted
      ? 'The projection has ended. You can close this page.'
      : 'Open the whole address that "tackcast send browser" printed.',
  );
};
