import { isIPv6 } from 'node:net';
import {
  RTCPeerConnection,
  RTCRtpCodecParameters,
  type RTCRtpHeaderExtensionParameters,
  RtpHeader,
  useAbsSendTime,
  useNACK,
  usePLI,
  useTransportWideCC,
} from 'werift';
import { SAMPLE_RATE } from '../media/opus.ts';
import { WEBRTC_PORTS } from './ports.ts';
import { hearOnlyPeer, isFiltered } from './rtc/peer-filter.ts';

export const VIDEO_CLOCK = 90_000;
/** High and Main, as `profile-level-id` starts (RFC 6184). */
const VIEWER_PROFILES = ['64', '4d'];

const readHeader = RtpHeader.deSerialize;

/** werift reads a header before it checks the tag, and an extension that claims to be longer than its packet keeps it busy for minutes. */
function readCheckedHeader(packet: Buffer): RtpHeader {
  const extensionAt = 12 + 4 * (packet.readUInt8() & 0x0f);
  const extended = (packet.readUInt8() & 0x10) !== 0;
  if (extended && extensionAt + 4 + 4 * packet.readUInt16BE(extensionAt + 2) > packet.length)
    throw new RangeError('An RTP header extension is longer than its packet.');
  return readHeader(packet);
}

export type VideoCodec = 'H264' | 'VP8';

/**
 * H.264 and Opus, on the one address that the other end has already reached. One that is to `receive` some codecs
 * also agrees to retransmissions (RFC 4588), and to the header extensions that congestion feedback needs. It never
 * agrees to `video-orientation`, so a phone turns its picture upright itself.
 */
export function createConnection(address: string, receive?: VideoCodec[]): RTCPeerConnection {
  const extensions = (): RTCRtpHeaderExtensionParameters[] => (receive ? [useTransportWideCC(), useAbsSendTime()] : []);
  // werift has no hook for one connection, so a program's copy of it is left alone until WebRTC is in use.
  RtpHeader.deSerialize = readCheckedHeader;
  return new RTCPeerConnection({
    // A lite agent only answers. A full one would ask a public STUN server, even with none listed.
    ...{ iceLite: true, iceServers: [], iceUseIpv4: false, iceUseIpv6: false, iceUseTcp: false },
    iceAdditionalHostAddresses: [address],
    iceInterfaceAddresses: { [isIPv6(address) ? 'udp6' : 'udp4']: address },
    icePortRange: [WEBRTC_PORTS.first, WEBRTC_PORTS.last],
    iceFilterStunResponse: (_check, _from, port) => isFiltered(port),
    bundlePolicy: 'max-bundle',
    headerExtensions: { video: extensions(), audio: extensions() },
    codecs: {
      video: (receive ? [...receive, 'rtx'] : ['H264']).map(
        (name) =>
          new RTCRtpCodecParameters({
            mimeType: `video/${name}`,
            clockRate: VIDEO_CLOCK,
            rtcpFeedback: [useNACK(), usePLI()],
          }),
      ),
      audio: [new RTCRtpCodecParameters({ mimeType: 'audio/opus', clockRate: SAMPLE_RATE, channels: 2 })],
    },
  });
}

/** `prepare` sets up the transceivers that the offer has made. */
export async function answerOffer(
  connection: RTCPeerConnection,
  offer: string,
  prepare: () => void,
  codecs: VideoCodec[] = ['H264'],
): Promise<string> {
  // The other end's address is learnt from its own checks. Its candidates could name any host, and are not used.
  const sdp = withOneCodec(offer.replace(/^a=(candidate|end-of-candidates)[^\n]*\n?/gm, ''), codecs);
  await connection.setRemoteDescription({ type: 'offer', sdp });
  prepare();
  await connection.setLocalDescription(await connection.createAnswer());
  hearOnlyPeer(connection);
  const answer = connection.localDescription?.sdp ?? '';
  if (!answer.includes('a=candidate'))
    throw new Error(`There is no free UDP port from ${WEBRTC_PORTS.first} to ${WEBRTC_PORTS.last}.`);
  return answer;
}

/**
 * werift takes the first H.264 that is offered, which may be one that allows no fragments. A viewer is sent Main profile,
 * or High by `--copy`, so it is asked for the fullest profile that it offers. One that offers only Baseline is tried anyway.
 */
function withOneCodec(offer: string, codecs: VideoCodec[]): string {
  const has =
    (parameter: string) =>
    (type: string | undefined): boolean =>
      new RegExp(`^a=fmtp:${type} .*${parameter}`, 'im').test(offer);
  const usable = payloadTypes(offer, 'H264').filter(has('packetization-mode=1'));
  const views = /^a=recvonly/m.test(offer);
  const fullest = VIEWER_PROFILES.flatMap((profile) => usable.filter(has(`profile-level-id=${profile}`)));
  const [chosen] = [
    ...(views ? fullest : []),
    ...usable,
    ...(codecs.includes('VP8') ? payloadTypes(offer, 'VP8') : []),
  ];
  if (!chosen)
    throw new Error(
      'This browser or app offers no H.264 over WebRTC. Use a current Chrome, Edge, Firefox, Safari or OBS.',
    );
  const kept = [
    chosen,
    ...payloadTypes(offer, 'rtx')
      .filter(has(`apt=${chosen}\\b`))
      .slice(0, 1),
  ];
  return offer
    .split(/^(?=m=)/m)
    .map((section) =>
      section.startsWith('m=video')
        ? section
            .replace(/^(m=video \S+ \S+) [\d ]+/, `$1 ${kept.join(' ')}`)
            .replace(new RegExp(`^a=(rtpmap|fmtp|rtcp-fb):(?!(${kept.join('|')}) ).*\\r?\\n`, 'gm'), '')
        : section,
    )
    .join('');
}

/** The payload types that a session description gives to a codec. */
export function payloadTypes(sdp: string, codec: string): string[] {
  return sdp.match(new RegExp(`(?<=^a=rtpmap:)\\d+(?= ${codec}/)`, 'gim')) ?? [];
}
