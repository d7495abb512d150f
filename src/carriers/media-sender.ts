import { isIPv6 } from 'node:net';
import type { Address, Millis } from '../base/units.ts';
import type { AudioPacket, EncodedFrame } from '../media/frame.ts';
import type { Network } from '../net/network.ts';
import { controllerOn, limitUnsent, requireController, tcpInfo } from '../net/tcp-options.ts';
import type { Pipe } from '../protocol/session.ts';
import { SETUP_TIMEOUT, type TackSession } from '../protocol/session-setup.ts';
import { controllerOf, isTcp, type Transport } from '../protocol/transports.ts';
import type { TransportStats } from '../transport/internal.ts';
import { srtpFor, tcpKey } from './keys.ts';
import { RtpPacketizer } from './rtp/reorder.ts';
import { TcpSender } from './tcp/pipe.ts';

/** Long enough for a lost SYN or two. */
const TCP_CONNECT_TIMEOUT: Millis = 3500;
/** For video that may be dropped: about 10 ms of a busy link. */
const TCP_UNSENT_BYTES = 32 * 1024;

/** The sending end of whatever carries the video. Control always stays on the session's TACK stream. */
export interface MediaSender {
  /** A reliable carrier pulls chunks. RTP takes each frame at once. */
  way: { pipe: Pipe } | { sendFrame(frame: EncodedFrame): void; sendAudio(packet: AudioPacket): void };
  /** Aborts, with the reason, when it can carry no more. */
  broken: AbortSignal;
  /** The kernel's congestion controller, as read back from the socket. */
  controller: string | undefined;
  /** Only TACK tells of the link. */
  link?(): TransportStats;
  stats(): { rttMs: Millis; retransmissions: number; bandwidthMbps?: number };
  /** Throws away whatever it still holds. */
  close(): void;
}

/** Throws, with the remedy, if this end cannot run the transport. Returns the TCP controller that it would use. */
export async function checkTransport(network: Network, transport: Transport): Promise<string | undefined> {
  if (!isTcp(transport)) return undefined;
  if (!network.tcp) throw new Error(`This link cannot carry the kernel's TCP, so ${transport} cannot run.`);
  const socket = await network.tcp.listen(0, '127.0.0.1');
  try {
    const wanted = controllerOf(transport);
    if (wanted) requireController(socket, wanted);
    return controllerOn(socket);
  } finally {
    socket.close();
  }
}

/** `keepsBacklog`: nothing will be dropped, so the kernel may buffer as much as it likes. */
export async function openMediaSender(
  network: Network,
  session: TackSession,
  transport: Transport,
  keepsBacklog: boolean,
): Promise<MediaSender> {
  const { stream } = session;
  if (transport === 'tack') {
    return {
      way: { pipe: session },
      broken: session.ended,
      controller: undefined,
      link: () => stream.stats(),
      stats: () => stream.stats(),
      close: () => session.supply(undefined),
    };
  }
  session.send('carrier', { transport });
  const token = Buffer.from((await session.next('carrierReady', SETUP_TIMEOUT)).token, 'hex');
  const to: Address = { address: stream.remoteAddress, port: stream.remotePort };
  return transport === 'rtp'
    ? openRtp(network, session, to, token)
    : openTcp(network, session, to, token, transport, keepsBacklog);
}

async function openRtp(network: Network, { stream }: TackSession, to: Address, token: Buffer): Promise<MediaSender> {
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

async function openTcp(
  network: Network,
  { stream }: TackSession,
  to: Address,
  token: Buffer,
  transport: Transport,
  keepsBacklog: boolean,
): Promise<MediaSender> {
  const socket = await network.tcp
    ?.connect(to, controllerOf(transport), AbortSignal.timeout(TCP_CONNECT_TIMEOUT))
    .catch(() => undefined);
  if (!socket)
    throw new Error(
      `No answer on TCP port ${to.port}, though UDP gets through. Allow TCP too in the receiver's firewall.`,
    );
  const broken = new AbortController();
  socket.on('error', () => {}).resume();
  socket.on('close', () => broken.abort(new Error('The TCP connection was lost.')));
  try {
    const wanted = controllerOf(transport);
    if (wanted) requireController(socket, wanted);
  } catch (error) {
    socket.destroy();
    throw error;
  }
  if (!keepsBacklog) limitUnsent(socket, TCP_UNSENT_BYTES);
  return {
    way: { pipe: new TcpSender(socket, token, tcpKey(stream, token)) },
    broken: broken.signal,
    controller: controllerOn(socket),
    stats: () => tcpInfo(socket) ?? { rttMs: stream.stats().rttMs, retransmissions: 0 },
    // A reset, since an ordinary close would go on sending what the kernel holds.
    close: () => void (socket.destroyed || socket.resetAndDestroy()),
  };
}
