import './page.css';
import { CAPTURE_HEADER_BYTES, type FromCapture, type ToCapture } from '../browser-protocol.ts';
import { sendAudio } from './audio.ts';
import type { ChunkSink } from './tracks.ts';
import { sendVideo } from './video.ts';

/** With this many bytes unsent, the sender is behind and frames are skipped. */
const MAX_UNSENT = 2_000_000;

const [status, choose, stop] = ['status', 'choose', 'stop'].map((id) => document.getElementById(id)) as [
  HTMLElement,
  HTMLElement,
  HTMLElement,
];
const socket = new WebSocket(`ws://${location.host}/ws/${location.hash.slice(1)}`);
let wanted: Extract<ToCapture, { type: 'wanted' }> | undefined;
let stream: MediaStream | undefined;

const tell = (message: FromCapture): void => socket.send(JSON.stringify(message));
const writer: ChunkSink = {
  keyframeWanted: true,
  get behind(): boolean {
    return socket.bufferedAmount > MAX_UNSENT;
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

async function share({ width, height, fps, audio }: NonNullable<typeof wanted>): Promise<void> {
  if (!navigator.mediaDevices?.getDisplayMedia || !('VideoEncoder' in window))
    throw new Error('This browser cannot capture and encode a screen. Use a current Chrome or Edge.');
  // The filters for a voice would spoil music, and a tab's sound should come from the TV alone.
  const audioOptions = {
    echoCancellation: false,
    noiseSuppression: false,
    autoGainControl: false,
    suppressLocalAudioPlayback: true,
  };
  const video = { width: { max: width }, height: { max: height }, frameRate: { max: fps } };
  stream = await navigator.mediaDevices.getDisplayMedia({ video, audio: audio && audioOptions });
  const [videoTrack, audioTrack] = [stream.getVideoTracks()[0] as MediaStreamTrack, stream.getAudioTracks()[0]];
  const withAudio = !!audioTrack && 'MediaStreamTrackProcessor' in window;
  videoTrack.onended = (): void => tell({ type: 'stop' });
  tell({ type: 'begin', fps, audio: withAudio });
  show(`Projecting${withAudio ? ', with sound' : ''}. Keep this page open.`, stop);
  await Promise.all([sendVideo(videoTrack, fps, writer), withAudio && sendAudio(audioTrack, writer).catch(() => {})]);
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
  writer.keyframeWanted = true;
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
