// How each arm is set up, in the words of the report.
import type { Millis } from '../../base/units.ts';
import { controllerOf, isTcp } from '../../protocol/transports.ts';
import type { AbArm } from './arms.ts';

/** `buffer` is SRT's latency, and the target of WebRTC's jitter buffer. */
export function describeCarrier({ transport, ack, cc }: AbArm, buffer: Millis): string {
  if (transport === 'tack') return `TACK, with the ${ack} policy and ${cc}.`;
  if (transport === 'rtp') return 'SRTP over UDP with no repair, as Miracast sends.';
  if (transport === 'srt')
    return `libsrt through ffmpeg, in live mode with a latency of ${buffer} ms and no buffer after it: MPEG-TS in packets of 1316 bytes, AES-128, and late packets dropped.`;
  if (transport === 'webrtc')
    return `Chromium at both ends, with its own H.264 encoder, congestion control, retransmission and jitter buffer (${buffer > 0 ? `target ${buffer} ms` : 'no least delay'}). It starts at half the limit, and is told whether the picture is motion or text.`;
  return `The kernel's TCP with ${controllerOf(transport) ?? 'its default controller'}, and no Nagle delay.`;
}

export function describeEncoding({ transport }: AbArm, adapts: boolean): string {
  if (transport === 'webrtc') return '';
  if (!adapts)
    return `It cannot adapt: x264 has the same settings as under TACK, but always the whole limit${isTcp(transport) ? '' : ', slices that fit a packet and a keyframe each second'}.`;
  return transport === 'tack'
    ? 'x264 follows the link, as in "tackcast send".'
    : "x264 follows the same rate controller, fed from the kernel's view of the socket.";
}
