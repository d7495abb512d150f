import type { FrameSource } from '../media/frame.ts';
import { GREETING_TIMEOUT, type TackSession } from '../session/greeting.ts';
import type { Summary } from '../session/summary.ts';
import type { Millis } from '../transport/units.ts';
import { Adaptation, readLink } from './adaptation.ts';
import type { Carrier } from './carrier.ts';
import { Outlet } from './outlet.ts';
import { COPY_LIMIT, SendQueue } from './send-queue.ts';
import { type SenderStatus, StatusMeter } from './status.ts';

const STATUS_INTERVAL: Millis = 1000;
/** After a stop, the receiver has this long to play what it holds and send its summary. */
const STOP_TIMEOUT: Millis = 2000;
/** When TCP breaks, the receiver's reason is usually just behind, on the session. */
const REASON_TIMEOUT: Millis = 500;

export interface ProjectOptions {
  /** Ends the projection early, and cleanly. */
  stop: AbortSignal;
  onStatus(status: SenderStatus): void;
  /** The source had errors, though it played to an end. */
  onComplaint?(complaint: string): void;
  /** Whether stale video is dropped. Default: when the source can give a keyframe to follow it. */
  mayDrop?: boolean;
}

/** Sends a source to a receiver. Resolves with the receiver's summary, which a stop may leave no time for. */
export async function project(
  session: TackSession,
  carrier: Carrier,
  source: FrameSource,
  options: ProjectOptions,
): Promise<Summary | undefined> {
  const { stop, mayDrop = source.info.reencoded } = options;
  const queue = new SendQueue({ live: source.info.live, mayDrop }, () => source.requestKeyframe());
  const outlet = new Outlet(session, carrier, queue);
  const adaptation = source.tuner && new Adaptation(source.tuner, source.info);
  const meter = new StatusMeter(session, carrier, queue, adaptation);
  const timers = [
    setInterval(() => {
      adaptation?.onSecond(performance.now());
      options.onStatus(meter.read(performance.now()));
    }, STATUS_INTERVAL),
  ];
  const done = new AbortController();
  const when = (signal: AbortSignal, grace: Millis, reason: () => string): void => {
    const react = (): void => {
      source.stop();
      timers.push(setTimeout(() => void session.close(reason()), grace));
    };
    if (signal.aborted) react();
    else signal.addEventListener('abort', react, { signal: done.signal });
  };
  when(stop, STOP_TIMEOUT, () => 'The sender was stopped.');
  for (const signal of [session.ended, carrier.broken])
    when(signal, REASON_TIMEOUT, () => (signal.reason as Error).message);

  let overflow: Error | undefined;
  const summary = session.next('summary');
  summary.catch(() => {});
  session.on('ping', ({ pageStrained = false }) => adaptation?.onPage(pageStrained));
  session.on('keyframe', () => source.requestKeyframe());
  try {
    session.send('project', source.info);
    await session.next('playing', GREETING_TIMEOUT);
    const end = await source.run({
      congested(now): boolean {
        const reading = carrier.link && readLink(carrier.link(), queue.bytes);
        if (reading) adaptation?.onLink(reading, now);
        return queue.congested(now, reading?.backlog);
      },
      onStill: (time) => outlet.onStill(time),
      onFrame(frame): void {
        meter.onFrame(frame.index, frame.data.length);
        adaptation?.onFrame(frame.data.length, performance.now());
        outlet.onFrame(frame);
        if (!queue.overflowed(performance.now())) return;
        overflow ??= overflowError();
        source.stop();
      },
    });
    if (overflow) throw overflow;
    outlet.end(end);
    if (end.complaint) options.onComplaint?.(end.complaint);
    return (await summary).summary;
  } catch (error) {
    if (stop.aborted && error === session.ended.reason) return undefined;
    throw error;
  } finally {
    done.abort();
    for (const timer of timers) clearTimeout(timer);
  }
}

function overflowError(): Error {
  const limit = `${COPY_LIMIT.ms / 1000} s or ${COPY_LIMIT.bytes / 1024 / 1024} MB`;
  return new Error(
    `The link is too slow for this video: over ${limit} of it is waiting. Send it re-encoded, at a lower --bitrate.`,
  );
}
