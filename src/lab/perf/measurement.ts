// A bulk transfer on a session, over any reliable carrier, that can be followed as it runs.
import { type Millis, toMbps } from '../../base/units.ts';
import type { MediaSender } from '../../carriers/carrier.ts';
import type { ControlBody } from '../../protocol/control-messages.ts';
import { type PerfResult, runPerf, saturate, takeReadings } from '../../protocol/perf.ts';
import type { ChunkSupply, Pipe } from '../../protocol/session.ts';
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
  /** Whether the receiver is asked for the readings. If not, they are worked out from the acknowledgments. */
  askReceiver: boolean;
  onReading(reading: Reading): void;
}

type Count = ControlBody<'perfReading'>;
type KernelsOwn = 'dataPackets' | 'feedbackPackets' | 'feedbackPerSecond' | 'packetBytes';
/** A figure is null where the system does not tell it of its TCP. */
export type MeasuredResult = Omit<PerfResult, KernelsOwn> & Record<KernelsOwn, number | null>;

/** Runs `transfer`, and gives `read` the receiver's readings, or else the sender's own `estimate` at each time. */
async function follow<T>(
  session: TackSession,
  askReceiver: boolean,
  estimate: (ms: Millis) => Count | undefined,
  read: (count: Count) => void,
  transfer: (request: ControlBody<'perf'>) => Promise<T>,
): Promise<T> {
  if (askReceiver) {
    session.on('perfReading', read);
    return transfer({ readings: true }).finally(() => session.off('perfReading', read));
  }
  const readEstimate = (ms: Millis): void => {
    const count = estimate(ms);
    if (count) read(count);
  };
  const start = performance.now();
  const done = new AbortController();
  void takeReadings(start, done.signal, readEstimate);
  const result = await transfer({}).finally(() => done.abort());
  readEstimate(performance.now() - start);
  return result;
}

export function measureTack(
  session: TackSession,
  { duration, stop, askReceiver, onReading }: Measurement,
): Promise<PerfResult> {
  const before = session.stream.stats();
  let packetsBefore = 0;
  let carried = 0;
  const read = ({ ms, bytes, packets = packetsBefore }: Count): void => {
    const { packetBytes, rttMs, retransmissions } = session.stream.stats();
    // The size of a packet changes as the path's MTU is found.
    carried += (packets - packetsBefore) * packetBytes;
    packetsBefore = packets;
    onReading({ ms, bytes, carried, rttMs, retransmissions: retransmissions - before.retransmissions });
  };
  const estimate = (ms: Millis): Count => {
    const stats = session.stream.stats();
    const packets = packetsArrived(stats) - packetsArrived(before);
    return { ms, bytes: stats.bytesDelivered - before.bytesDelivered, packets };
  };
  return follow(session, askReceiver, estimate, read, (request) => runPerf(session, duration, stop, request));
}

/** By the sender's count: each packet that has left the flight, less one for each that had to be sent again. */
function packetsArrived({ dataPackets, retransmissions, bytesInFlight, packetBytes }: TransportStats): number {
  return dataPackets - retransmissions - bytesInFlight / packetBytes;
}

class CountingPipe implements Pipe {
  /** What it has taken from its supply. */
  bytes = 0;
  readonly #pipe: Pipe;

  constructor(pipe: Pipe) {
    this.#pipe = pipe;
  }

  supply(supply: ChunkSupply | undefined): void {
    this.#pipe.supply(() => {
      const chunk = supply?.();
      this.bytes += chunk?.length ?? 0;
      return chunk;
    });
  }

  pull(): void {
    this.#pipe.pull();
  }
}

export async function measureTcp(
  session: TackSession,
  carrier: MediaSender,
  { duration, stop, askReceiver, onReading }: Measurement,
): Promise<MeasuredResult> {
  if (!('pipe' in carrier.way)) throw new Error('Only a reliable transport has a goodput of its own.');
  const stats = (): ReturnType<MediaSender['stats']> & { packetsSent?: number } => carrier.stats();
  const read = ({ ms, bytes }: Count): void => {
    const { rttMs, retransmissions } = stats();
    onReading({ ms, bytes, carried: bytes, rttMs, retransmissions });
  };
  const pipe = new CountingPipe(carrier.way.pipe);
  const estimate = (ms: Millis): Count | undefined => {
    const link = carrier.kernelLink?.();
    return link && { ms, bytes: pipe.bytes - link.bytesUnsent - link.bytesInFlight };
  };
  const { bytes, ms, feedbackPackets } = await follow(session, askReceiver, estimate, read, (request) =>
    saturate(session, pipe, duration, AbortSignal.any([stop, carrier.broken]), request),
  );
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
    packetBytes: carrier.kernelLink?.()?.packetBytes ?? null,
  };
}
