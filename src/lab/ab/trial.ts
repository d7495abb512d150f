import { randomUUID } from 'node:crypto';
import { codeOf } from '../../base/errors.ts';
import { sleepUntil } from '../../base/real-time.ts';
import { type Millis, toMbps } from '../../base/units.ts';
import { openMediaSender } from '../../carriers/open.ts';
import { Goodbye, isOutage } from '../../protocol/outage.ts';
import { saturate } from '../../protocol/perf.ts';
import {
  type Destination,
  type DialOptions,
  openSession,
  SETUP_TIMEOUT,
  type TackSession,
} from '../../protocol/session-setup.ts';
import { collectShown, type ShownFrame } from '../../protocol/shown-frames.ts';
import { round } from '../../protocol/summary.ts';
import type { Carrier } from '../../protocol/transports.ts';
import type { Trial, TrialReport } from '../../protocol/trial.ts';
import type { CarriedFrame } from '../../protocol/video-messages.ts';
import { type ReceiverInfo, Sender } from '../../sender/sender.ts';
import type { SenderStatus } from '../../sender/status.ts';
import type { FrameSource } from '../../sources/frame-source.ts';
import { LONGEST_IDLE_TIMEOUT } from '../../transport/handshake/offer.ts';
import { TransportError } from '../../transport/index.ts';
import type { Arm } from './arms.ts';
import { type CpuUse, cpuMeter } from './cpu-meter.ts';

/** From this length, a trial shows its figures as it runs, at the cost of a ping each second. */
const LONG_TRIAL: Millis = 15_000;
/** After the last frame is due, so that an arm a moment behind is not cut short. */
export const GRACE: Millis = 250;
/** How long a receiver that has been reached before may be away. */
export const RETRY_TIMEOUT: Millis = 30_000;
const GOODPUT_TIME: Millis = 3000;

/** An arm whose video tackcast itself encodes and plays. */
export type CarrierArm = Arm<Carrier>;

export type TrialStatus = Pick<SenderStatus, 'seconds' | 'fps' | 'videoMbps' | 'latencyMs' | 'stalls'>;

export interface TrialContext {
  destination: Destination;
  stop: AbortSignal;
}

export interface TrialOutcome {
  report: TrialReport | undefined;
  /** The most damaged frames, as the receiver played them. */
  worstStretch: CarriedFrame[];
  /** Undefined where the receiver did not tell. */
  shown: ShownFrame[] | undefined;
  /** When frame 0 was given. */
  startAt: Millis;
  controller: string | undefined;
  error: string | undefined;
  cpu: CpuUse;
}

export const NO_OUTCOME: TrialOutcome = {
  ...{ report: undefined, worstStretch: [], shown: undefined, startAt: 0 },
  ...{ controller: undefined, error: undefined, cpu: { sender: 0, machine: 0 } },
};

/** Tries `work` again while the receiver is away. */
async function withRetries<T>(stop: AbortSignal, work: () => Promise<T>): Promise<T> {
  const giveUpAt = performance.now() + RETRY_TIMEOUT;
  for (;;) {
    try {
      return await work();
    } catch (error) {
      // A receiver that has restarted has another PIN, and each try would be a guess.
      const refused = error instanceof TransportError && !isOutage(error);
      if (codeOf(error) === 'RIVAL_UNUSABLE') throw error;
      if (stop.aborted || refused || performance.now() > giveUpAt) throw error;
      await sleepUntil(performance.now() + 500, stop);
    }
  }
}

/** Runs `work` on a new session, so that nothing is left over from the last. */
export function withSession<T>(
  { destination, stop }: TrialContext,
  options: DialOptions,
  work: (session: TackSession) => Promise<T>,
): Promise<T> {
  return withRetries(stop, async () => {
    const { session } = await openSession(destination, { ...options, signal: stop });
    try {
      return await work(session);
    } finally {
      await session.close();
    }
  });
}

/** A reliable arm's bulk goodput, in Mbit/s. */
export async function measureGoodput(context: TrialContext, arm: Arm): Promise<number> {
  const result = await withSession(context, arm, async (session) => {
    const carrier = await openMediaSender(context.destination.network, session, arm.transport, true).catch(
      (error: Error) => error,
    );
    session.ended.throwIfAborted();
    // A carrier that fails on a session that is alive, as behind a firewall, is not worth another try.
    if (carrier instanceof Error) return carrier;
    if (!('pipe' in carrier.way)) return new Error(`${arm.name} has no goodput of its own.`);
    return saturate(session, carrier.way.pipe, GOODPUT_TIME, context.stop)
      .catch((error: Error) => error)
      .finally(() => carrier.close());
  });
  context.stop.throwIfAborted();
  if (result instanceof Error) throw result;
  return round(toMbps(result.bytes / result.ms), 2);
}

export interface TrialHooks {
  /** Makes the link as it was for every other arm. */
  beforeStart(): Promise<void>;
  /** The warm-up is over. */
  onWarm(): void;
  onStatus(status: TrialStatus): void;
  /** The trial is over, and its picture is about to be decoded. */
  onScoring(): void;
}

export interface TrialTiming extends TrialHooks {
  /** The warm-up's included. */
  frames: number;
  fps: number;
  bufferMs: Millis;
  /** From asking for the trial to its first frame. */
  lead: Millis;
  warmUp?: Millis;
}

export interface TrialPlan extends TrialTiming, Pick<Trial, 'autoBuffer' | 'reports'> {
  keepsBacklog: boolean;
  sourceAt(startAt: Millis): FrameSource;
}

function lengthOf({ frames, fps }: TrialTiming): Millis {
  return (1000 * frames) / fps;
}

/** TACK's session would otherwise give up in an outage that the other carriers sit out. */
export function idleTimeoutFor(timing: TrialTiming): Millis {
  return Math.min(Math.ceil(lengthOf(timing)) + SETUP_TIMEOUT, LONGEST_IDLE_TIMEOUT);
}

/** Sets a trial's times from now, and the timer for the end of its warm-up. */
export function beginTrial(
  timing: TrialTiming,
  { rttMs, rttMinMs }: Pick<ReceiverInfo, 'rttMs' | 'rttMinMs'>,
): { startAt: Millis; endAt: Millis; cancel(): void } {
  const lead = timing.lead + 2 * rttMs;
  const startAt = performance.now() + lead;
  const timer = timing.warmUp === undefined ? undefined : setTimeout(timing.onWarm, lead + timing.warmUp);
  const endAt = startAt + lengthOf(timing) + timing.bufferMs + GRACE + rttMinMs;
  return { startAt, endAt, cancel: () => clearTimeout(timer) };
}

/**
 * Never rejects for the arm's own failure, which is a result. Rejects when the receiver has left or is out of reach, on a stop, or with
 * `RIVAL_UNUSABLE` when a rival's program does not work.
 */
export async function runTrial(context: TrialContext, arm: CarrierArm, plan: TrialPlan): Promise<TrialOutcome> {
  const id = randomUUID();
  // Once for the carrier's set-up, and again for the frames, so that neither meets a fade by chance.
  await plan.beforeStart();
  const { error, started } = await withRetries(context.stop, () => play(context, arm, plan, id));
  context.stop.throwIfAborted();
  if (error instanceof Goodbye) throw error;
  if (!started) return { ...NO_OUTCOME, error: error?.message };
  const { controller, startAt, readCpu } = started;
  const outcome = { ...NO_OUTCOME, controller, startAt, error: error?.message, cpu: readCpu() };
  return { ...outcome, ...(await fetchReport(context, id).catch(({ message }: Error) => ({ error: message }))) };
}

interface Played {
  /** What broke on the way, if anything. */
  error?: Error;
  started?: { controller: string | undefined; startAt: Millis; readCpu(): CpuUse; cancel(): void } | undefined;
}

/** Gives the carrier every frame at its time, until the trial's end. Rejects if it could not begin, and may on another try. */
async function play(
  { destination, stop }: TrialContext,
  arm: CarrierArm,
  plan: TrialPlan,
  id: string,
): Promise<Played> {
  const { frames, bufferMs, keepsBacklog, autoBuffer, reports = lengthOf(plan) >= LONG_TRIAL } = plan;
  const idleTimeoutMs = idleTimeoutFor(plan);
  const sender = new Sender(destination, { ...arm, idleTimeoutMs, keepsBacklog, srtLatency: bufferMs, stop });
  // SRT's latency is its buffer, and the player adds none.
  const buffer = arm.transport === 'srt' ? { bufferMs: 0 } : { bufferMs, autoBuffer };
  let started: Played['started'];
  if (reports)
    sender.on('status', (status) => plan.onStatus({ ...status, seconds: status.seconds - plan.lead / 1000 }));
  try {
    await sender.project(async (receiver) => {
      await plan.beforeStart();
      const { startAt, endAt, cancel } = beginTrial(plan, receiver);
      started = { controller: receiver.controller, startAt, readCpu: cpuMeter(), cancel };
      return { source: plan.sourceAt(startAt), trial: { id, frames, startAt, endAt, reports, ...buffer } };
    });
    return { started };
  } catch (error) {
    const unreached = error instanceof Goodbye || error instanceof TransportError || isOutage(error);
    if (!started && (unreached || codeOf(error) === 'RIVAL_UNUSABLE')) throw error;
    return { started, error: error as Error };
  } finally {
    started?.cancel();
  }
}

/** On a connection of its own, whose handshake also shows that the trial's packets have left the link's queues. */
function fetchReport(
  context: TrialContext,
  id: string,
): Promise<Pick<TrialOutcome, 'report' | 'worstStretch' | 'shown'>> {
  return withSession(context, {}, async (session) => {
    const worstStretch: CarriedFrame[] = [];
    const shownFrames = collectShown(session, RETRY_TIMEOUT);
    session.on('video', (message) => message.type === 'frame' && worstStretch.push(message.frame));
    session.send('trialQuery', { id, shown: true });
    const { report, shown } = await session.next('trialReport', RETRY_TIMEOUT);
    return { report: report ?? undefined, worstStretch, shown: shown ? await shownFrames() : undefined };
  });
}
