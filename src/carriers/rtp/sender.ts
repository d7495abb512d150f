import { isIPv6 } from 'node:net';
import type { Address } from '../../base/units.ts';
import type { AudioPacket, EncodedFrame } from '../../media/frame.ts';
import type { Network } from '../../net/network.ts';
import type { TackSession } from '../../protocol/session-setup.ts';
import type { MediaSender } from '../carrier.ts';
import { srtpFor } from '../keys.ts';
import { RtpPacketizer } from './reorder.ts';

export async function openRtpSender(
  network: Network,
  { stream }: TackSession,
  to: Address,
  token: Buffer,
): Promise<MediaSender> {
  const srtp = await srtpFor(stream, token);
  const port = await network.bindUdp(0, isIPv6(to.address) ? '::' : '0.0.0.0');
  const packetizer = new RtpPacketizer();
  let audioPackets = 0;
  return {
    way: {
      sendFrame(frame: EncodedFrame): void {
        for (const packet of packetizer.packetsOf(frame)) port.send(srtp.video.seal(packet), to);
      },
      sendAudio({ time, data }: AudioPacket): void {
        const frame = { sequence: audioPackets, index: audioPackets, dts: time, pts: time, key: true };
        port.send(srtp.audio.seal({ number: ++audioPackets, first: true, last: false, frame, payload: data }), to);
      },
    },
    broken: new AbortController().signal,
    controller: undefined,
    stats: () => ({ rttMs: stream.stats().rttMs, retransmissions: 0 }),
    close: () => void port.close(),
  };
}
