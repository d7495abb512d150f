// WebRTC has a thread to itself. werift seals each packet in JavaScript, once for every viewer, and playout must not wait for that.
import { parentPort } from 'node:worker_threads';
import type { Millis } from '../../../base/units.ts';
import { parameterSets, splitNals } from '../../../media/h264.ts';
import { PACKET_TIME } from '../../../media/opus.ts';
import { packetize } from '../../../media/rtp-payload.ts';
import type { FromRtc, ToRtc } from './rtc-messages.ts';
import { RtcPeer } from './rtc-peer.ts';

/** Fits any path, as browsers' own packets do. */
const PAYLOAD_BYTES = 1180;
/** Sound's timestamps run on unbroken, unless it is this far from its time. */
const AUDIO_SLACK: Millis = 60;

const peers = new Map<number, RtcPeer>();
const tell = (message: FromRtc): void => parentPort?.postMessage(message);
const bufferOf = ({ buffer, byteOffset, length }: Uint8Array): Buffer => Buffer.from(buffer, byteOffset, length);
let audioAt: Millis = Number.NEGATIVE_INFINITY;

parentPort?.on('message', (message: ToRtc) => {
  if (message.type === 'frame') {
    const config = bufferOf(message.config);
    const nals = [...(message.key ? parameterSets(config) : []), ...splitNals(bufferOf(message.data), config)];
    const payloads = packetize(nals, PAYLOAD_BYTES);
    for (const peer of peers.values()) peer.sendFrame(payloads, message.key, message.at);
    setImmediate(tell, { type: 'frameSent' });
  } else if (message.type === 'audio') {
    audioAt = Math.abs(message.at - audioAt - PACKET_TIME) > AUDIO_SLACK ? message.at : audioAt + PACKET_TIME;
    for (const peer of peers.values()) peer.sendAudio(bufferOf(message.data), audioAt);
  } else {
    const { id } = message;
    peers.get(id)?.close();
    peers.delete(id);
    if (message.type === 'leave') return;
    const peer = new RtcPeer(message.address, () => tell({ type: 'keyframe' }));
    peers.set(id, peer);
    peer.answer(message.offer).then(
      (sdp) => (peers.get(id) === peer ? tell({ type: 'answer', id, sdp }) : peer.close()),
      (error: Error) => tell({ type: 'failed', id, reason: error.message }),
    );
  }
});

// werift leaves promises unheard when a viewer vanishes. That must not cost the others their picture.
process.on('unhandledRejection', () => {});
