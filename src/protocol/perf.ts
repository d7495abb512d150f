import type { EventEmitter } from 'node:events';
import { sleepUntil } from '../base/real-time.ts';
import { type Millis, toMbps } from '../base/units.ts';
import { CHUNK_BYTES, Channel, chunkOf } from './chunks.ts';
import type { MediaEvents, Pipe, Session } from './session.ts';
import type { TackSession } from './session-setup.ts';
import { round } from './summary.ts';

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

const STOP_TIMEOUT: Millis = 1000;
const FILLER = Buffer.concat(Array(8).fill(chunkOf(Channel.filler, Buffer.alloc(CHUNK_BYTES), 0)));

/** Fills `pipe` for `duration`, or until `stop`. Resolves with what the receiver got, and in how long. */
export async function saturate(
  session: Session,
  pipe: Pipe,
  duration: Millis,
  stop: AbortSignal,
): Promise<{ bytes: number; ms: Millis }> {
  const result = session.next('perfResult');
  result.catch(() => {});
  session.send('perf', {});
  pipe.supply(() => FILLER);
  await sleepUntil(performance.now() + duration, AbortSignal.any([stop, session.ended]));
  pipe.supply(undefined);
  session.send('perfEnd', {});
  const timer = stop.aborted
    ? setTimeout(() => void session.close('Stopped before there was a result.'), STOP_TIMEOUT)
    : undefined;
  return result.finally(() => clearTimeout(timer));
}

/** Measures the session's own TACK stream. */
export async function runPerf(session: TackSession, duration: Millis, stop: AbortSignal): Promise<PerfResult> {
  const before = session.stream.stats();
  const { bytes, ms } = await saturate(session, session, duration, stop);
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

/** The receiver's side, from the moment that `perf` arrives. Resolves with the goodput in Mbit/s. */
export async function answerPerf(session: Session, carrier: EventEmitter<MediaEvents>): Promise<number> {
  const start = performance.now();
  let bytes = 0;
  const count = (more: number): void => {
    bytes += more;
  };
  carrier.on('filler', count);
  await session.next('perfEnd').finally(() => carrier.off('filler', count));
  const ms = Math.max(performance.now() - start, 0.001);
  session.send('perfResult', { bytes, ms });
  return round(toMbps(bytes / ms), 2);
}
