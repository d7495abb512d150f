// A bulk transfer on a session, over any reliable carrier, that can be followed as it runs.
import { type Millis, toMbps } from '../../base/units.ts';
import type { MediaSender } from '../../carriers/carrier.ts';
import type { ControlBody } from '../../protocol/control-messages.ts';
import { type PerfResult, runPerf, saturate, takeReadings } from '../../protocol/perf.ts';
import type { TackSession } from '../../protocol/session-setup.ts';
import { round } from '../../protocol/summary.ts';
import type { TransportStats } from '../../transport/internal.ts';

/** A measurement so far. The counts run from its start. */
export interface Reading {
  ms: Millis;
  /** What has reached the receiver's application. */
  bytes: number;
  /** What has crossed the link: under TACK the UDP payloads, in order or not, and under TCP the same as `bytes`. */
  carried: number;
  rttMs: Millis;
  retransmissions: number;
}

export interface Measurement {
  duration: Millis;
  stop: AbortSignal;
  /** Whether the receiver is asked for the readings. If not, TACK works them out from its feedback, and TCP has none. */
  askReceiver: boolean;
  onReading(reading: Reading): void;
}

type KernelsOwn = 'dataPackets' | 'feedbackPackets' | 'feedbackPerSecond' | 'packetBytes';
/** A figure is null where the system does not tell it of its TCP. */
export type MeasuredResult = Omit<PerfResult, KernelsOwn> & Record<KernelsOwn, number | null>;

export async function measureTack(session: TackSession, measurement: Measurement): Promise<PerfResult> {
  const { duration, stop, askReceiver, onReading } = measurement;
  const before = session.stream.stats();
  let packetsBefore = 0;
  let carried = 0;
  const read = ({ ms, bytes, packets = packetsBefore }: ControlBody<'perfReading'>): void => {
    const { packetBytes, rttMs, retransmissions } = session.stream.stats();
    // The size of a packet changes as the path's MTU is found.
    carried += (packets - packetsBefore) * packetBytes;
    packetsBefore = packets;
    onReading({ ms, bytes, carried, rttMs, retransmissions: retransmissions - before.retransmissions });
  };
  const readFeedback = (ms: Millis): void => {
    const stats = session.stream.stats();
    const packets = packetsArrived(stats) - packetsArrived(before);
    read({ ms, bytes: stats.bytesDelivered - before.bytesDelivered, packets });
  };

  const start = performance.now();
  const done = new AbortController();
  if (askReceiver) session.on('perfReading', read);
  else void takeReadings(start, done.signal, readFeedback);
  try {
    const result = await runPerf(session, duration, stop, { readings: askReceiver });
    if (!askReceiver) readFeedback(performance.now() - start);
    return result;
  } finally {
    session.off('perfReading', read);
    done.abort();
  }
}

/** By the sender's count: each packet that has left the flight, less one for each that had to be sent again. */
function packetsArrived({ dataPackets, retransmissions, bytesInFlight, packetBytes }: TransportStats): number {
  return dataPackets - retransmissions - bytesInFlight / packetBytes;
}

export async function measureTcp(
  session: TackSession,
  carrier: MediaSender,
  { duration, stop, askReceiver, onReading }: Measurement,
): Promise<MeasuredResult> {
  if (!('pipe' in carrier.way)) throw new Error('Only a reliable transport has a goodput of its own.');
  const stats = (): ReturnType<MediaSender['stats']> & { packetsSent?: number } => carrier.stats();
  const read = ({ ms, bytes }: ControlBody<'perfReading'>): void => {
    const { rttMs, retransmissions } = stats();
    onReading({ ms, bytes, carried: bytes, rttMs, retransmissions });
  };
  session.on('perfReading', read);
  const { bytes, ms, feedbackPackets } = await saturate(
    session,
    carrier.way.pipe,
    duration,
    AbortSignal.any([stop, carrier.broken]),
    { readings: askReceiver },
  ).finally(() => session.off('perfReading', read));
  carrier.broken.throwIfAborted();
  const { packetsSent, retransmissions, rttMs } = stats();
  return {
    goodputMbps: round(toMbps(bytes / ms), 2),
    seconds: round(ms / 1000, 2),
    bytes,
    dataPackets: packetsSent ?? null,
    retransmissions,
    feedbackPackets: feedbackPackets ?? null,
    feedbackPerSecond: feedbackPackets === undefined ? null : round((1000 * feedbackPackets) / ms, 1),
    rttMs: round(rttMs, 2),
    // The session has timed the same path while it was empty.
    rttMinMs: round(Math.min(rttMs, session.stream.stats().rttMinMs), 2),
    packetBytes: null,
  };
}
