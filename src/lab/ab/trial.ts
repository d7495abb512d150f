import { randomUUID } from 'node:crypto';
import { cpus } from 'node:os';
import { sleepUntil } from '../../base/real-time.ts';
import { type Millis, toMbps } from '../../base/units.ts';
import { type MediaSender, openMediaSender } from '../../carriers/media-sender.ts';
import { isOutage } from '../../protocol/outage.ts';
import { saturate } from '../../protocol/perf.ts';
import { type Destination, openSession, SETUP_TIMEOUT, type TackSession } from '../../protocol/session-setup.ts';
import { round } from '../../protocol/summary.ts';
import type { Trial, TrialReport } from '../../protocol/trial.ts';
import type { CarriedFrame } from '../../protocol/video-messages.ts';
import { MediaWriter } from '../../sender/media-writer.ts';
import { SendQueue } from '../../sender/send-queue.ts';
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

/** Runs `work` on a new session, so that nothing is left over from the last. It is tried again while the receiver is away. */
async function withRetries<T>(
  { destination, stop }: TrialContext,
  arm: Partial<Arm> & { idleTimeoutMs?: Millis },
  work: (session: TackSession) => Promise<T>,
): Promise<T> {
  const giveUpAt = performance.now() + RETRY_TIMEOUT;
  for (;;) {
    let session: TackSession | undefined;
    try {
      ({ session } = await openSession(destination, { ...arm, signal: stop }));
      return await work(session);
    } catch (error) {
      await session?.close();
      // A receiver that has restarted has another PIN, and each try would be a guess.
      const refused = error instanceof TransportError && !isOutage(error);
      if (stop.aborted || refused || performance.now() > giveUpAt) throw error;
      await sleepUntil(performance.now() + 500, stop);
    }
  }
}

/** A carrier that fails on a session that is alive, as behind a firewall, is not worth another try. */
function connectArm(
  context: TrialContext,
  arm: Arm,
  lasts: Millis = 0,
): Promise<{ session: TackSession; mediaSender: MediaSender | Error }> {
  // TACK's carrier would otherwise give up in an outage that RTP and TCP sit out.
  const idleTimeoutMs = Math.min(Math.ceil(lasts) + SETUP_TIMEOUT, LONGEST_IDLE_TIMEOUT);
  return withRetries(context, { ...arm, idleTimeoutMs }, async (session) => {
    const mediaSender = await openMediaSender(context.destination.network, session, arm.transport, true).catch(
      (error: Error) => error,
    );
    session.ended.throwIfAborted();
    return { session, mediaSender };
  });
}

/** A reliable arm's bulk goodput, in Mbit/s. */
export async function measureGoodput(context: TrialContext, arm: Arm): Promise<number> {
  const { session, mediaSender } = await connectArm(context, arm);
  try {
    if (mediaSender instanceof Error) throw mediaSender;
    if (!('pipe' in mediaSender.way)) throw new Error(`${arm.name} has no goodput of its own.`);
    const { bytes, ms } = await saturate(session, mediaSender.way.pipe, GOODPUT_TIME, context.stop).finally(() =>
      mediaSender.close(),
    );
    context.stop.throwIfAborted();
    return round(toMbps(bytes / ms), 2);
  } finally {
    await session.close();
  }
}

/** Never rejects for the arm's own failure, which is a result. Rejects when the receiver has left or is out of reach, or on a stop. */
export async function runTrial(
  context: TrialContext,
  arm: Arm,
  clip: Clip,
  plan: { frames: number; bufferMs: Millis; beforeStart(): Promise<void> },
): Promise<TrialOutcome> {
  // Once for the carrier's set-up, and again for the frames, so that neither meets a fade by chance.
  await plan.beforeStart();
  const { session, mediaSender } = await connectArm(context, arm, (1000 * plan.frames) / clip.format.fps);
  let goodbye: Error | undefined;
  session.once('bye', ({ reason }) => {
    goodbye = new Error(reason);
  });
  const outcome: TrialOutcome = {
    report: undefined,
    worstStretch: [],
    controller: undefined,
    error: undefined,
    cpu: { sender: 0, machine: 0 },
  };
  if (mediaSender instanceof Error) {
    await session.close();
    return { ...outcome, error: mediaSender.message };
  }

  const id = randomUUID();
  try {
    await plan.beforeStart();
    const readCpu = cpuMeter();
    const startAt = performance.now() + LEAD + 2 * session.stream.stats().rttMs;
    const endAt =
      startAt + (1000 * plan.frames) / clip.format.fps + plan.bufferMs + GRACE + session.stream.stats().rttMinMs;
    outcome.error = await play(
      session,
      mediaSender,
      clip,
      { id, frames: plan.frames, bufferMs: plan.bufferMs, startAt, endAt },
      context.stop,
    );
    outcome.cpu = readCpu();
  } finally {
    mediaSender.close();
    await session.close(context.stop.aborted ? 'The sender was stopped.' : undefined);
  }
  context.stop.throwIfAborted();
  if (goodbye) throw goodbye;
  return {
    ...outcome,
    controller: mediaSender.controller,
    ...(await fetchReport(context, id).catch((error: Error) => ({ error: error.message }))),
  };
}

/** Gives the carrier every frame at its time, until the trial's end. Returns what broke on the way, if anything. */
async function play(
  session: TackSession,
  mediaSender: MediaSender,
  clip: Clip,
  trial: Trial,
  stop: AbortSignal,
): Promise<string | undefined> {
  const source = new ClipSource(clip, trial.startAt, trial.frames);
  const writer = new MediaWriter(session, mediaSender, new SendQueue({ live: true, mayDrop: false }, () => {}));
  const over = new AbortController();
  const end = (): void => {
    source.stop();
    over.abort();
  };
  session.once('summary', end).once('bye', end);
  stop.addEventListener('abort', end, { signal: over.signal });
  if (stop.aborted) end();
  try {
    session.send('project', { ...source.info, trial });
    await session.next('playing', SETUP_TIMEOUT);
    writer.end(await source.run(writer));
    await sleepUntil(trial.endAt + GRACE, over.signal);
    return mediaSender.broken.aborted ? (mediaSender.broken.reason as Error).message : undefined;
  } catch (error) {
    return (error as Error).message;
  } finally {
    end();
  }
}

/** On a connection of its own, whose handshake also shows that the trial's packets have left the link's queues. */
function fetchReport(context: TrialContext, id: string): Promise<Pick<TrialOutcome, 'report' | 'worstStretch'>> {
  return withRetries(context, {}, async (session) => {
    const worstStretch: CarriedFrame[] = [];
    session.on('video', (message) => message.type === 'frame' && worstStretch.push(message.frame));
    session.send('trialQuery', { id });
    const { report } = await session.next('trialReport', RETRY_TIMEOUT);
    await session.close();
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
