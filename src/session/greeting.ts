import { hostname } from 'node:os';
import type { VideoFormat } from '../media/frame.ts';
import { type ConnectOptions, type TackStream, TransportError } from '../transport/index.ts';
import { connectWith } from '../transport/io/connect.ts';
import type { Millis } from '../transport/units.ts';
import { ClockSync } from './clock-sync.ts';
import { SESSION_VERSION } from './control-messages.ts';
import type { Network } from './network.ts';
import { Session } from './session.ts';

export type TackSession = Session<TackStream>;

/** Clock exchanges before any video, while the path is still empty. */
const FIRST_PINGS = 5;
export const GREETING_TIMEOUT: Millis = 10_000;

export interface Receiver {
  session: TackSession;
  name: string;
  /** The most that it can show. */
  limit: VideoFormat;
}

/** Where a receiver is, and how to be let in. */
export interface Destination extends Pick<ConnectOptions, 'host' | 'port' | 'pin'> {
  network: Network;
  /** On an emulated link, silence has nothing to do with firewalls. */
  emulated?: boolean;
}

export function deviceName(): string {
  return hostname().replace(/\.(local|lan|home)$/, '') || 'tackcast';
}

/** The sender's side: connects, says who it is, and answers the receiver's pings from then on. */
export async function greetReceiver(
  destination: Destination,
  options: Pick<ConnectOptions, 'ack' | 'cc' | 'signal' | 'idleTimeoutMs'>,
): Promise<Receiver> {
  const stream = await connectWith(destination.network.bindUdp, { ...destination, ...options }).catch(
    (error: TransportError) => {
      if (!destination.emulated || error.code !== 'NO_ANSWER') throw error;
      throw new TransportError(
        error.code,
        'Nothing gets through the emulated link. Lower its loss, its delay or its fades.',
      );
    },
  );
  const session = new Session(stream);
  session.on('ping', ({ at }) =>
    session.send('pong', { pingAt: at, at: performance.now(), rttMs: stream.stats().rttMs }),
  );
  session.send('hello', { v: SESSION_VERSION, name: deviceName() });
  const abandon = (): void => void session.close('The sender was stopped.');
  options.signal?.addEventListener('abort', abandon);
  try {
    return { session, ...(await session.next('welcome', GREETING_TIMEOUT)) };
  } catch (error) {
    await session.close();
    throw options.signal?.aborted ? options.signal.reason : error;
  } finally {
    options.signal?.removeEventListener('abort', abandon);
  }
}

/** The receiver's side, first step: learns the sender's name. */
export async function hearSender(session: TackSession): Promise<string> {
  const { v, name } = await session.next('hello', GREETING_TIMEOUT);
  if (v === SESSION_VERSION) return name;
  throw new Error(
    `The sender speaks session version ${v} and the receiver ${SESSION_VERSION}. Install the same tackcast on both.`,
  );
}

/** The receiver's side, second step: measures the sender's clock, and keeps measuring with every later pong. */
export async function measureClock(session: TackSession): Promise<ClockSync> {
  const clock = new ClockSync();
  session.on('pong', ({ pingAt, at }) => {
    const now = performance.now();
    if (pingAt <= now) clock.add(pingAt, at, now);
  });
  for (let ping = 0; ping < FIRST_PINGS; ping++) {
    session.send('ping', { at: performance.now() });
    await session.next('pong', GREETING_TIMEOUT);
  }
  return clock;
}
