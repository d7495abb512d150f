import { isIPv6 } from 'node:net';
import { RTCPeerConnection, RTCRtpCodecParameters, RtpHeader, useNACK, usePLI } from 'werift';
import { SAMPLE_RATE } from '../media/opus.ts';
import { WEBRTC_PORTS } from './ports.ts';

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

/** H.264 and Opus, on the one address that the other end has already reached. */
export function createConnection(address: string): RTCPeerConnection {
  // werift has no hook for one connection, so a program's copy of it is left alone until WebRTC is in use.
  RtpHeader.deSerialize = readCheckedHeader;
  return new RTCPeerConnection({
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
}

/** `prepare` sets up the transceivers that the offer has made. */
export async function answerOffer(connection: RTCPeerConnection, offer: string, prepare: () => void): Promise<string> {
  // The other end's address is learnt from its own checks. Its candidates could name any host, and are not used.
  const sdp = withOneH264(offer.replace(/^a=(candidate|end-of-candidates)[^\n]*\n?/gm, ''));
  await connection.setRemoteDescription({ type: 'offer', sdp });
  prepare();
  await connection.setLocalDescription(await connection.createAnswer());
  const answer = connection.localDescription?.sdp ?? '';
  if (!answer.includes('a=candidate'))
    throw new Error(`There is no free UDP port from ${WEBRTC_PORTS.first} to ${WEBRTC_PORTS.last}.`);
  return answer;
}

/**
 * werift takes the first H.264 that is offered, which may be one that allows no fragments. A viewer is sent Main profile,
 * or High by `--copy`, so it is asked for the fullest profile that it offers. One that offers only Baseline is tried anyway.
 */
function withOneH264(offer: string): string {
  const types = [...offer.matchAll(/^a=rtpmap:(\d+) H264\//gim)].map(([, type]) => type);
  const has =
    (parameter: string) =>
    (type: string | undefined): boolean =>
      new RegExp(`^a=fmtp:${type} .*${parameter}`, 'im').test(offer);
  const usable = types.filter(has('packetization-mode=1'));
  const views = /^a=recvonly/m.test(offer);
  const fullest = VIEWER_PROFILES.flatMap((profile) => usable.filter(has(`profile-level-id=${profile}`)));
  const [chosen] = [...(views ? fullest : []), ...usable];
  if (!chosen)
    throw new Error(
      'This browser or app offers no H.264 over WebRTC. Use a current Chrome, Edge, Firefox, Safari or OBS.',
    );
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
