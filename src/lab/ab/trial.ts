import { randomUUID } from 'node:crypto';
import { cpus } from 'node:os';
import { sleepUntil } from '../../base/real-time.ts';
import { type Millis, toMbps } from '../../base/units.ts';
import { openMediaSender } from '../../carriers/open.ts';
import { Goodbye, isOutage } from '../../protocol/outage.ts';
import { saturate } from '../../protocol/perf.ts';
import { type Destination, openSession, SETUP_TIMEOUT, type TackSession } from '../../protocol/session-setup.ts';
import { round } from '../../protocol/summary.ts';
import type { TrialReport } from '../../protocol/trial.ts';
import type { CarriedFrame } from '../../protocol/video-messages.ts';
import { Sender } from '../../sender/sender.ts';
import { type Clip, ClipSource } from '../../sources/clip.ts';
import { LONGEST_IDLE_TIMEOUT } from '../../transport/handshake/offer.ts';
import { TransportError } from '../../transport/index.ts';
import type { Arm } from './arms.ts';

/** From asking for a trial to its first frame. */
const LEAD: Millis = 250;
/** After the last frame is due, so that an arm a moment behind is not cut short. */
const GRACE: Millis = 250;
/** How long a receiver that has been reached before may be away. */
const RETRY_TIMEOUT: Millis = 30_000;
const GOODPUT_TIME: Millis = 3000;

export interface TrialContext {
  destination: Destination;
  stop: AbortSignal;
}

export interface TrialOutcome {
  report: TrialReport | undefined;
  /** The most damaged frames, as the receiver played them. */
  worstStretch: CarriedFrame[];
  controller: string | undefined;
  error: string | undefined;
  cpu: { sender: number; machine: number };
}

/** Tries `work` again while the receiver is away. */
async function withRetries<T>(stop: AbortSignal, work: () => Promise<T>): Promise<T> {
  const giveUpAt = performance.now() + RETRY_TIMEOUT;
  for (;;) {
    try {
      return await work();
    } catch (error) {
      // A receiver that has restarted has another PIN, and each try would be a guess.
      const refused = error instanceof TransportError && !isOutage(error);
      if (stop.aborted || refused || performance.now() > giveUpAt) throw error;
      await sleepUntil(performance.now() + 500, stop);
    }
  }
}

/** Runs `work` on a new session, so that nothing is left over from the last. */
function withSession<T>(
  { destination, stop }: TrialContext,
  arm: Partial<Arm>,
  work: (session: TackSession) => Promise<T>,
): Promise<T> {
  return withRetries(stop, async () => {
    const { session } = await openSession(destination, { ...arm, signal: stop });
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

export interface TrialPlan {
  frames: number;
  bufferMs: Millis;
  beforeStart(): Promise<void>;
}

/** Never rejects for the arm's own failure, which is a result. Rejects when the receiver has left or is out of reach, or on a stop. */
export async function runTrial(context: TrialContext, arm: Arm, clip: Clip, plan: TrialPlan): Promise<TrialOutcome> {
  const id = randomUUID();
  // Once for the carrier's set-up, and again for the frames, so that neither meets a fade by chance.
  await plan.beforeStart();
  const { error, started } = await withRetries(context.stop, () => play(context, arm, clip, { ...plan, id }));
  const outcome: TrialOutcome = {
    report: undefined,
    worstStretch: [],
    controller: started?.controller,
    error: error?.message,
    cpu: started?.readCpu() ?? { sender: 0, machine: 0 },
  };
  context.stop.throwIfAborted();
  if (error instanceof Goodbye) throw error;
  if (!started) return outcome;
  return { ...outcome, ...(await fetchReport(context, id).catch(({ message }: Error) => ({ error: message }))) };
}

interface Played {
  /** What broke on the way, if anything. */
  error?: Error;
  started?: { controller: string | undefined; readCpu(): TrialOutcome['cpu'] } | undefined;
}

/** Gives the carrier every frame at its time, until the trial's end. Rejects if it could not begin, and may on another try. */
async function play(
  { destination, stop }: TrialContext,
  arm: Arm,
  clip: Clip,
  { id, frames, bufferMs, beforeStart }: TrialPlan & { id: string },
): Promise<Played> {
  const lasts = (1000 * frames) / clip.format.fps;
  // TACK's carrier would otherwise give up in an outage that RTP and TCP sit out.
  const idleTimeoutMs = Math.min(Math.ceil(lasts) + SETUP_TIMEOUT, LONGEST_IDLE_TIMEOUT);
  const sender = new Sender(destination, { ...arm, idleTimeoutMs, keepsBacklog: true, stop });
  let started: Played['started'];
  try {
    await sender.project(async ({ rttMs, rttMinMs, controller }) => {
      await beforeStart();
      started = { controller, readCpu: cpuMeter() };
      const startAt = performance.now() + LEAD + 2 * rttMs;
      const endAt = startAt + lasts + bufferMs + GRACE + rttMinMs;
      return { source: new ClipSource(clip, startAt, frames), trial: { id, frames, bufferMs, startAt, endAt } };
    });
    return { started };
  } catch (error) {
    const unreached = error instanceof Goodbye || error instanceof TransportError || isOutage(error);
    if (!started && unreached) throw error;
    return { started, error: error as Error };
  }
}

/** On a connection of its own, whose handshake also shows that the trial's packets have left the link's queues. */
function fetchReport(context: TrialContext, id: string): Promise<Pick<TrialOutcome, 'report' | 'worstStretch'>> {
  return withSession(context, {}, async (session) => {
    const worstStretch: CarriedFrame[] = [];
    session.on('video', (message) => message.type === 'frame' && worstStretch.push(message.frame));
    session.send('trialQuery', { id });
    const { report } = await session.next('trialReport', RETRY_TIMEOUT);
    return { report: report ?? undefined, worstStretch };
  });
}

function cpuMeter(): () => TrialOutcome['cpu'] {
  const ticks = (): { idle: number; all: number } => {
    const times = cpus().map((cpu) => cpu.times);
    return {
      idle: times.reduce((sum, { idle }) => sum + idle, 0),
      all: times.flatMap(Object.values).reduce((sum, time) => sum + time, 0),
    };
  };
  const [loop, before] = [performance.eventLoopUtilization(), ticks()];
  return () => {
    const after = ticks();
    const machine = after.all > before.all ? 1 - (after.idle - before.idle) / (after.all - before.all) : 0;
    return { sender: round(performance.eventLoopUtilization(loop).utilization, 2), machine: round(machine, 2) };
  };
}
