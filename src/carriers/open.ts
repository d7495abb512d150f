import { randomBytes } from 'node:crypto';
import type { Address, Millis } from '../base/units.ts';
import type { Network } from '../net/network.ts';
import { controllerOn, requireController } from '../net/tcp-options.ts';
import { SETUP_TIMEOUT, type TackSession } from '../protocol/session-setup.ts';
import { type Carrier, controllerOf, isTcp } from '../protocol/transports.ts';
import type { MediaReceiver, MediaSender, Ports } from './carrier.ts';
import { srtpFor, TOKEN_BYTES } from './keys.ts';
import { RtpReceiver } from './rtp/receiver.ts';
import { openRtpSender } from './rtp/sender.ts';
import { DEFAULT_SRT_LATENCY } from './srt/options.ts';
import { TackReceiver, tackSender } from './tack.ts';
import { TcpReceiver } from './tcp/receiver.ts';
import { openTcpSender } from './tcp/sender.ts';

/** Throws, with the remedy, if this end cannot run the transport. Returns the TCP controller that it would use. */
export async function checkTransport(network: Network, transport: Carrier): Promise<string | undefined> {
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

/** `keepsBacklog`: nothing will be dropped, so the kernel may buffer as much as it likes. `latency` is SRT's. */
export async function openMediaSender(
  network: Network,
  session: TackSession,
  transport: Carrier,
  keepsBacklog: boolean,
  latency: Millis = DEFAULT_SRT_LATENCY,
): Promise<MediaSender> {
  if (transport === 'tack') return tackSender(session);
  session.send('carrier', { transport });
  const token = Buffer.from((await session.next('carrierReady', SETUP_TIMEOUT)).token, 'hex');
  if (transport === 'srt') return (await import('./srt/sender.ts')).openSrtSender(network, session, token, latency);
  const to: Address = { address: session.stream.remoteAddress, port: session.stream.remotePort };
  return transport === 'rtp'
    ? openRtpSender(network, session, to, token)
    : openTcpSender(network, session, to, token, transport, keepsBacklog);
}

export async function openMediaReceiver(
  transport: Carrier,
  session: TackSession,
  ports: Ports,
): Promise<MediaReceiver> {
  if (transport === 'tack') return new TackReceiver(session);
  const token = randomBytes(TOKEN_BYTES);
  if (transport === 'rtp') return new RtpReceiver(session, ports.udp, token, await srtpFor(session.stream, token));
  if (transport === 'srt') return (await import('./srt/receiver.ts')).SrtReceiver.open(session, ports.udp, token);
  if (!ports.tcp) throw new Error('This receiver takes no TCP.');
  return new TcpReceiver(transport, session, ports.tcp, token);
}
