import type { FrameSource } from '../media/frame.ts';
import type { TackSession } from '../session/greeting.ts';
import type { Summary } from '../session/summary.ts';
import type { Millis } from '../transport/units.ts';
import { COPY_LIMIT, SendQueue } from './send-queue.ts';
import { type SenderStatus, StatusMeter } from './status.ts';

const STATUS_INTERVAL: Millis = 1000;
/** After a stop, the receiver has this long to play what it holds and send its summary. */
const STOP_TIMEOUT: Millis = 2000;

export interface ProjectOptions {
  /** Ends the projection early, and cleanly. */
  stop: AbortSignal;
  onStatus(status: SenderStatus): void;
}

/** Sends a source to a receiver. Resolves with the receiver's summary, which a stop may leave no time for. */
export async function project(
  session: TackSession,
  source: FrameSource,
  options: ProjectOptions,
): Promise<Summary | undefined> {
  const queue = new SendQueue(source.info, () => source.requestKeyframe());
  const meter = new StatusMeter(session, queue);
  const timer = setInterval(() => options.onStatus(meter.read(performance.now())), STATUS_INTERVAL);
  let overflow: Error | undefined;
  let stopTimer: NodeJS.Timeout | undefined;
  const stopSource = (): void => source.stop();
  const onStop = (): void => {
    source.stop();
    stopTimer = setTimeout(() => void session.close('The sender was stopped.'), STOP_TIMEOUT);
  };
  const summary = session.next('summary');
  summary.catch(() => {});
  session.ended.addEventListener('abort', stopSource);
  options.stop.addEventListener('abort', onStop);
  if (options.stop.aborted) onStop();
  if (session.ended.aborted) source.stop();
  session.on('keyframe', () => source.requestKeyframe());
  session.send('project', source.info);
  session.supply(() => queue.next(performance.now()));

  try {
    const given = await source.run({
      congested: (now) => queue.congested(now),
      onFrame(frame): void {
        const now = performance.now();
        meter.onFrame(frame.index, frame.data.length);
        queue.pushFrame(frame, now);
        session.pull();
        if (!queue.overflowed(now)) return;
        overflow ??= overflowError();
        source.stop();
      },
      onStill(time): void {
        queue.pushNotice({ type: 'still', time }, performance.now());
        session.pull();
      },
    });
    if (overflow) throw overflow;
    queue.pushNotice({ type: 'end', given }, performance.now());
    session.pull();
    const result = await summary.catch((error: unknown) => {
      if (!options.stop.aborted) throw error;
    });
    if (given === 0 && !options.stop.aborted)
      throw new Error('The source gave no picture. Check that it plays in ffplay.');
    return result?.summary;
  } finally {
    clearInterval(timer);
    clearTimeout(stopTimer);
    session.ended.removeEventListener('abort', stopSource);
    options.stop.removeEventListener('abort', onStop);
  }
}

function overflowError(): Error {
  const limit = `${COPY_LIMIT.ms / 1000} s or ${COPY_LIMIT.bytes / 1024 / 1024} MB`;
  return new Error(
    `The link is too slow for this video: over ${limit} of it is waiting. Leave out --copy, or lower --bitrate.`,
  );
}
