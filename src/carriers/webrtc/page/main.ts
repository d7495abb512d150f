import './main.css';
import { type FromPage, type ToPage, withoutCandidates } from '../protocol.ts';
import { watchCodes } from './receiver.ts';
import { PictureSender } from './sender.ts';

/** The most that a browser takes. */
const LONGEST_JITTER_BUFFER = 4000;

const socket = new WebSocket(`ws://${location.host}/ws/${location.hash.slice(1)}`);
socket.binaryType = 'arraybuffer';
let connection: RTCPeerConnection;
let sender: PictureSender | undefined;

function tell(message: FromPage): void {
  socket.send(JSON.stringify(message));
}

function fail(error: Error): void {
  tell({ type: 'failed', message: error.message });
}

function connect(encodedInsertableStreams: boolean): void {
  connection = new RTCPeerConnection({ iceServers: [], encodedInsertableStreams } as RTCConfiguration);
  connection.onconnectionstatechange = () => connection.connectionState === 'connected' && tell({ type: 'connected' });
}

async function describe(): Promise<void> {
  await connection.setLocalDescription();
  tell({ type: 'sdp', sdp: withoutCandidates(connection.localDescription?.sdp ?? '') });
}

async function accept(type: RTCSdpType, sdp: string, port: number): Promise<void> {
  await connection.setRemoteDescription({ type, sdp: withoutCandidates(sdp) });
  const candidate = `candidate:1 1 udp 2130706431 127.0.0.1 ${port} typ host`;
  await connection.addIceCandidate({ candidate, sdpMLineIndex: 0 });
}

async function obey(message: ToPage): Promise<void> {
  if (message.type === 'send') {
    connect(true);
    sender = new PictureSender(connection, message, (frame) => socket.send(frame));
    await describe();
  } else if (message.type === 'receive') {
    connect(false);
    connection.ontrack = ({ track, receiver }) => {
      receiver.jitterBufferTarget = Math.min(message.bufferMs, LONGEST_JITTER_BUFFER);
      watchCodes(track, (code) => tell({ type: 'shown', code })).catch(fail);
    };
    await accept('offer', message.sdp, message.port);
    await describe();
  } else if (message.type === 'answer') {
    await accept('answer', sender?.withStartBitrate(message.sdp) ?? '', message.port);
  } else {
    sender?.setContent(message.content);
  }
}

socket.onmessage = ({ data }: MessageEvent<string | ArrayBuffer>) => {
  if (typeof data === 'string') obey(JSON.parse(data)).catch(fail);
  else sender?.push(data);
};
