import './page.css';
import { CAPTURE_HEADER_BYTES, type FromCapture, type Progress, type ToCapture } from '../browser-protocol.ts';
import { sendAudio } from './audio.ts';
import { describeProgress } from './status.ts';
import type { ChunkSink } from './tracks.ts';
import { trueMatrixOf } from './true-matrix.ts';
import { sendVideo } from './video.ts';

type Wanted = Extract<ToCapture, { type: 'wanted' }>;

/** With this many bytes unsent, the sender is behind and frames are skipped. */
const MAX_UNSENT = 2_000_000;

const status = document.getElementById('status') as HTMLElement;
const buttons = document.getElementById('buttons') as HTMLElement;
const choose = document.getElementById('choose') as HTMLButtonElement;
const stop = document.getElementById('stop') as HTMLButtonElement;
const socket = new WebSocket(`ws://${location.host}/ws/${location.hash.slice(1)}`);
let wanted: Wanted | undefined;
let progress: Progress = { status: 'idle' };
/** The browser's picker is open. */
let choosing = false;
let stopping = false;
let sharing: { stream: MediaStream; sound: boolean } | undefined;
/** Why the last share ended, or never began. */
let notice: string | undefined;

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

function tell(message: FromCapture): void {
  if (socket.readyState === WebSocket.OPEN) socket.send(JSON.stringify(message));
}

/** Each button keeps its place, and Stop is never given the focus, so a second click or key press cannot land on it. */
function render(): void {
  const ended = progress.status === 'ended';
  const text = describeProgress(progress, sharing);
  status.textContent = ended || progress.status === 'pin' ? text : (notice ?? text);
  buttons.hidden = ended;
  choose.disabled = choosing || stopping || !!sharing;
  stop.disabled = !sharing;
  if (!choose.disabled) choose.focus();
}

/** Stops capturing. */
function release(why?: string): void {
  for (const track of sharing?.stream.getTracks() ?? []) track.stop();
  sharing = undefined;
  notice = why;
  render();
}

function stopProjecting(): void {
  tell({ type: 'stop' });
  stopping = true;
  release('Stopping…');
}

function leave(why: string): void {
  tell({ type: 'leave' });
  release(why);
}

async function pick({ width, height, fps, audio }: Wanted): Promise<MediaStream> {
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
  choosing = true;
  notice = undefined;
  render();
  try {
    return await navigator.mediaDevices.getDisplayMedia({ video, audio: audio && audioOptions });
  } finally {
    choosing = false;
  }
}

async function share(wanted: Wanted): Promise<void> {
  const { fps } = wanted;
  const stream = await pick(wanted);
  const videoTrack = stream.getVideoTracks()[0] as MediaStreamTrack;
  const audioTrack = 'MediaStreamTrackProcessor' in window ? stream.getAudioTracks()[0] : undefined;
  sharing = { stream, sound: !!audioTrack };
  // The command may have ended while the picker was open.
  if (progress.status === 'ended') return release();
  videoTrack.onended = stopProjecting;
  tell({ type: 'begin', fps, audio: !!audioTrack, matrix: trueMatrixOf(videoTrack) });
  render();
  await Promise.all([sendVideo(videoTrack, fps, writer), audioTrack && sendAudio(audioTrack, writer).catch(() => {})]);
}

function onProgress(latest: Progress): void {
  progress = latest;
  if (latest.status === 'ended') release();
  // A screen must not appear on the TV by itself, whenever someone else happens to finish.
  else if (latest.status === 'busy' && sharing) leave(describeProgress(latest, sharing));
  else render();
}

choose.onclick = (): void => {
  if (!wanted) return;
  share(wanted).catch(({ name, message }: Error) =>
    leave(name === 'NotAllowedError' ? 'Nothing was chosen, or the system did not allow it.' : message),
  );
};
stop.onclick = stopProjecting;
socket.onmessage = ({ data }: MessageEvent<string>): void => {
  const message: ToCapture = JSON.parse(data);
  if (message.type === 'wanted') wanted = message;
  else if (message.type === 'keyframe') writer.keyframeWanted = true;
  else if (message.type === 'replaced') release();
  else onProgress(message.progress);
};
socket.onclose = (): void => {
  if (!wanted) status.textContent = 'Open the whole address that "tackcast send browser" printed, while it is running.';
  else if (progress.status !== 'ended')
    onProgress({ status: 'ended', reason: 'tackcast has stopped answering, so nothing is being projected.' });
};
// A page that comes back from the history has lost its socket, and one that is given the key must open another.
addEventListener('pageshow', ({ persisted }) => persisted && location.reload());
addEventListener('hashchange', () => location.reload());
