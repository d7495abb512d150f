import { TackcastError } from '../../base/errors.ts';
import type { Address, Millis } from '../../base/units.ts';
import type { Network } from '../../net/network.ts';
import {
  controllerOn,
  limitUnsent,
  requireController,
  type TcpProgress,
  tcpInfo,
  tcpProgress,
} from '../../net/tcp-options.ts';
import type { TackSession } from '../../protocol/session-setup.ts';
import { controllerOf, type Transport } from '../../protocol/transports.ts';
import type { LinkStats, MediaSender } from '../carrier.ts';
import { tcpKey } from '../keys.ts';
import { KernelLink } from './kernel-link.ts';
import { TcpPipe } from './pipe.ts';

/** Long enough for a lost SYN or two. */
const TCP_CONNECT_TIMEOUT: Millis = 3500;
/** For video that may be dropped: about 10 ms of a busy link. */
const TCP_UNSENT_BYTES = 32 * 1024;

export async function openTcpSender(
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
    throw new TackcastError(
      'CARRIER_FAILED',
      `No answer on TCP port ${to.port}, though UDP gets through. Allow TCP too in the receiver's firewall.`,
    );
  const broken = new AbortController();
  socket.on('error', () => {}).resume();
  socket.on('close', () => broken.abort(new TackcastError('CARRIER_FAILED', 'The TCP connection was lost.')));
  try {
    const wanted = controllerOf(transport);
    if (wanted) requireController(socket, wanted);
  } catch (error) {
    socket.destroy();
    throw error;
  }
  if (!keepsBacklog) limitUnsent(socket, TCP_UNSENT_BYTES);
  const link = new KernelLink();
  const look = (): TcpProgress | undefined => (socket.destroyed ? undefined : tcpProgress(socket));
  const onWrite = (bytes: number): void => link.onWrite(bytes, look, performance.now());
  return {
    way: { pipe: new TcpPipe(socket, token, tcpKey(stream, token), onWrite) },
    kernelLink(): LinkStats | undefined {
      const progress = look();
      return progress && link.read(progress, socket.writableLength, performance.now());
    },
    broken: broken.signal,
    controller: controllerOn(socket),
    stats: () => tcpInfo(socket) ?? { rttMs: stream.stats().rttMs, retransmissions: 0 },
    // A reset, since an ordinary close would go on sending what the kernel holds.
    close: () => void (socket.destroyed || socket.resetAndDestroy()),
  };
}

/** Whether a TCP carrier on this network will have a `kernelLink` to give. */
export async function kernelTellsOfLink(network: Network): Promise<boolean> {
  const socket = await network.tcp?.listen(0, '127.0.0.1');
  const tells = !!socket && tcpProgress(socket) !== undefined;
  socket?.close();
  return tells;
}
