import { isIPv6 } from 'node:net';
import {
  RTCPeerConnection,
  RTCRtpCodecParameters,
  type RTCRtpSender,
  RtpHeader,
  RtpPacket,
  useNACK,
  usePLI,
} from 'werift';
import { SAMPLE_RATE } from '../../media/sound/opus.ts';
import { WEBRTC_PORTS } from '../../session/ports.ts';
import type { Millis } from '../../transport/units.ts';

const VIDEO_CLOCK = 90_000;
/** A keyframe costs every viewer, so one that keeps losing its picture is answered less and less often. */
const KEYFRAME_SPACING = { least: 1000, most: 16_000 } as const;
/** A browser that is sent nothing asks for keyframes too. That is no fault of its own. */
const IDLE_AFTER: Millis = 1500;

/** One browser's WebRTC connection. It is sent to and never waited for. */
export class RtcPeer {
  readonly #connection: RTCPeerConnection;
  readonly #requestKeyframe: () => void;
  readonly #tracks: Partial<Record<string, { sender: RTCRtpSender; sequence: number }>> = {};
  #synced = false;
  #sentAt: Millis = Number.NEGATIVE_INFINITY;
  #asked = { at: Number.NEGATIVE_INFINITY, spacing: 0 };

  constructor(address: string, requestKeyframe: () => void) {
    this.#requestKeyframe = requestKeyframe;
    this.#connection = new RTCPeerConnection({
      // A lite agent only answers. A full one would ask a public STUN server, even with none listed.
      ...{ iceLite: true, iceServers: [], iceUseIpv4: false, iceUseIpv6: false, iceUseTcp: false },
      iceAdditionalHostAddresses: [address],
      iceInterfaceAddresses: { [isIPv6(address) ? 'udp6' : 'udp4']: address },
      icePortRange: [WEBRTC_PORTS.first, WEBRTC_PORTS.last],
      bundlePolicy: 'max-bundle',
      codecs: {
        video: [
          new RTCRtpCodecParameters({
            mimeType: 'video/H264',
            clockRate: VIDEO_CLOCK,
            rtcpFeedback: [useNACK(), usePLI()],
          }),
        ],
        audio: [new RTCRtpCodecParameters({ mimeType: 'audio/opus', clockRate: SAMPLE_RATE, channels: 2 })],
      },
    });
    this.#connection.connectionStateChange.subscribe((state) => state === 'connected' && requestKeyframe());
  }

  async answer(offer: string): Promise<string> {
    const connection = this.#connection;
    // The browser's address is learnt from its own checks. Its candidates could name any host, and are not used.
    const sdp = withOneH264(offer.replace(/^a=(candidate|end-of-candidates).*\r?\n/gm, ''));
    await connection.setRemoteDescription({ type: 'offer', sdp });
    for (const transceiver of connection.getTransceivers()) {
      const { sender, kind } = transceiver;
      transceiver.direction = 'sendonly';
      // The browser keeps the tracks of one stream in step.
      sender.streamId = 'tackcast';
      sender.onPictureLossIndication.subscribe(() => this.#onPictureLost(performance.now()));
      this.#tracks[kind] = { sender, sequence: 0 };
    }
    await connection.setLocalDescription(await connection.createAnswer());
    const answer = connection.localDescription?.sdp ?? '';
    if (!answer.includes('a=candidate'))
      throw new Error(`The receiver has no free UDP port from ${WEBRTC_PORTS.first} to ${WEBRTC_PORTS.last}.`);
    return answer;
  }

  sendFrame(payloads: Buffer[], key: boolean, at: Millis): void {
    this.#synced = this.#connection.connectionState === 'connected' && (this.#synced || key);
    if (!this.#synced) return;
    this.#sentAt = performance.now();
    for (const [index, payload] of payloads.entries())
      this.#send('video', payload, (at * VIDEO_CLOCK) / 1000, index === payloads.length - 1);
  }

  sendSound(packet: Buffer, at: Millis): void {
    this.#send('audio', packet, (at * SAMPLE_RATE) / 1000, false);
  }

  close(): void {
    this.#connection.close().catch(() => {});
  }

  #send(kind: 'video' | 'audio', payload: Buffer, ticks: number, marker: boolean): void {
    const track = this.#tracks[kind];
    if (!track || this.#connection.connectionState !== 'connected') return;
    const header = new RtpHeader({
      sequenceNumber: track.sequence++ % 2 ** 16,
      timestamp: Math.round(ticks) >>> 0,
      marker,
    });
    track.sender.sendRtp(new RtpPacket(header, payload)).catch(() => {});
  }

  #onPictureLost(now: Millis): void {
    const { at, spacing } = this.#asked;
    if (now - at < spacing || (this.#synced && now - this.#sentAt > IDLE_AFTER)) return;
    const { least, most } = KEYFRAME_SPACING;
    this.#asked = { at: now, spacing: now - at > 2 * most ? least : Math.min(2 * spacing, most) };
    this.#requestKeyframe();
  }
}

/** werift takes the first H.264 that is offered, which may be one that allows no fragments. */
export function withOneH264(offer: string): string {
  const types = [...offer.matchAll(/^a=rtpmap:(\d+) H264\//gim)].map(([, type]) => type);
  const chosen = types.find((type) => new RegExp(`^a=fmtp:${type} .*packetization-mode=1`, 'm').test(offer));
  if (!chosen)
    throw new Error('This browser cannot decode H.264 over WebRTC. Use a current Chrome, Edge, Firefox or Safari.');
  return offer
    .split(/^(?=m=)/m)
    .map((section) =>
      section.startsWith('m=video')
        ? section
            .replace(/^(m=video \S+ \S+) [\d ]+/, `$1 ${chosen}`)
            .replace(new RegExp(`^a=(rtpmap|fmtp|rtcp-fb):(?!${chosen} ).*\\r?\\n`, 'gm'), '')
        : section,
    )
    .join('');
}
