import type { EventEmitter } from 'node:events';
import { setImmediate } from 'node:timers/promises';
import { sleepUntil } from '../base/real-time.ts';
import { type Millis, toMbps } from '../base/units.ts';
import { CHUNK_BYTES, Channel, chunkOf } from './chunks.ts';
import type { ControlBody } from './control-messages.ts';
import type { MediaEvents, Pipe, Session } from './session.ts';
import type { TackSession } from './session-setup.ts';
import { round } from './summary.ts';
import type { Carrier } from './transports.ts';

export interface PerfResult {
  /** Payload that reached the receiver's application, timed there. */
  goodputMbps: number;
  seconds: number;
  bytes: number;
  dataPackets: number;
  retransmissions: number;
  /** Every packet from the receiver. */
  feedbackPackets: number;
  feedbackPerSecond: number;
  rttMs: Millis;
  rttMinMs: Millis;
  packetBytes: number;
}

/** Short enough to show a dip that would stall a picture, and long enough to hold several aggregates. */
export const READING_INTERVAL: Millis = 200;
const STOP_TIMEOUT: Millis = 1000;
const ONE_CHUNK = chunkOf(Channel.filler, Buffer.alloc(CHUNK_BYTES), 0);
const FILLER = Buffer.concat(Array(8).fill(ONE_CHUNK));

/** Fills `pipe` for `duration`, or until `stop`. Resolves with what the receiver got, and in how long. */
export async function saturate(
  session: Session,
  pipe: Pipe,
  duration: Millis,
  stop: AbortSignal,
  request: ControlBody<'perf'> = {},
): Promise<ControlBody<'perfResult'>> {
  const result = session.next('perfResult');
  result.catch(() => {});
  session.send('perf', request);
  // TCP's receiver counts a whole record at a time, and eight chunks would make its readings move in steps of 2.6 Mbit/s.
  const filler = request.readings && pipe !== session ? ONE_CHUNK : FILLER;
  pipe.supply(() => filler);
  await sleepUntil(performance.now() + duration, AbortSignal.any([stop, session.ended]));
  pipe.supply(undefined);
  session.send('perfEnd', {});
  const timer = stop.aborted
    ? setTimeout(() => void session.close('Stopped before there was a result.'), STOP_TIMEOUT)
    : undefined;
  return result.finally(() => clearTimeout(timer));
}

/** Measures the session's own TACK stream. */
export async function runPerf(
  session: TackSession,
  duration: Millis,
  stop: AbortSignal,
  request: ControlBody<'perf'> = {},
): Promise<PerfResult> {
  const before = session.stream.stats();
  const { bytes, ms } = await saturate(session, session, duration, stop, request);
  const after = session.stream.stats();
  const feedbackPackets = after.packetsReceived - before.packetsReceived;
  return {
    goodputMbps: round(toMbps(bytes / ms), 2),
    seconds: round(ms / 1000, 2),
    bytes,
    dataPackets: after.dataPackets - before.dataPackets,
    retransmissions: after.retransmissions - before.retransmissions,
    feedbackPackets,
    feedbackPerSecond: round((1000 * feedbackPackets) / ms, 1),
    rttMs: round(after.rttMs, 2),
    rttMinMs: round(after.rttMinMs, 2),
    packetBytes: after.packetBytes,
  };
}

/** Calls `read` at each `READING_INTERVAL` from `start`, until `done`. */
export async function takeReadings(start: Millis, done: AbortSignal, read: (ms: Millis) => void): Promise<void> {
  for (;;) {
    const passed = Math.floor((performance.now() - start) / READING_INTERVAL);
    await sleepUntil(start + (passed + 1) * READING_INTERVAL, done);
    // After a pause of this process, what has waited in the sockets is counted first.
    await setImmediate();
    if (done.aborted) return;
    read(performance.now() - start);
  }
}

/** The receiver's side, from the moment that `perf` arrives. Resolves with the goodput in Mbit/s. */
export async function answerPerf(
  session: TackSession,
  carrier: EventEmitter<MediaEvents> & { transport: Carrier; feedbackPackets(): number | null },
  { readings }: ControlBody<'perf'>,
): Promise<number> {
  const start = performance.now();
  let bytes = 0;
  const count = (more: number): void => {
    bytes += more;
  };
  const streamPackets = (): number => {
    const { packetsReceived, feedbackPackets } = session.stream.stats();
    return packetsReceived - feedbackPackets;
  };
  const before = streamPackets();
  const sendReading = (ms: Millis): void => {
    const packets = carrier.transport === 'tack' ? Math.max(0, streamPackets() - before) : undefined;
    session.send('perfReading', { ms, bytes, packets });
  };
  const done = new AbortController();
  if (readings) void takeReadings(start, done.signal, sendReading);
  carrier.on('filler', count);
  await session.next('perfEnd').finally(() => {
    carrier.off('filler', count);
    done.abort();
  });
  const ms = Math.max(performance.now() - start, 0.001);
  if (readings) sendReading(ms);
  session.send('perfResult', { bytes, ms, feedbackPackets: carrier.feedbackPackets() ?? undefined });
  return round(toMbps(bytes / ms), 2);
}
