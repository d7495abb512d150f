import type { Millis } from '../base/units.ts';
import type { Summary } from '../protocol/summary.ts';
import type { FrameSource, FrameTarget } from '../sources/frame-source.ts';
import { RateController } from './rate/rate-controller.ts';
import { COPY_LIMIT, SendQueue } from './send-queue.ts';
import { type SenderStatus, StatusMeter } from './status.ts';
import { type Link, type Reconnection, Uplink } from './uplink.ts';

const STATUS_INTERVAL: Millis = 1000;
/** After a stop, the receiver has this long to play what it holds and send its summary. */
const STOP_TIMEOUT: Millis = 2000;
/** With nothing left to send but the end, a receiver that is lost is tried for only this long. */
const LAST_WORD: Millis = 15_000;

export interface ProjectOptions {
  /** Ends the projection early, and cleanly. */
  stop: AbortSignal;
  onStatus(status: SenderStatus): void;
  /** The source had errors, though it played to an end. */
  onWarning?(warning: string): void;
  /** Whether stale video is dropped. Default: when the source can give a keyframe to follow it. */
  mayDrop?: boolean;
  /** Without it, a lost connection ends the projection. */
  reconnection?: Reconnection | undefined;
}

/** Sends a source to a receiver. Resolves with the receiver's summary, which a stop may leave no time for. */
export async function project(link: Link, source: FrameSource, options: ProjectOptions): Promise<Summary | undefined> {
  const { stop, reconnection, mayDrop = source.mayDrop ?? source.info.reencoded } = options;
  const queue = new SendQueue({ live: source.info.live, mayDrop }, () => source.requestKeyframe());
  const controller = source.ceiling ? new RateController(source.info, source.ceiling) : undefined;
  const meter = new StatusMeter(queue, controller);
  const uplink = new Uplink(link, {
    source,
    queue,
    reconnection,
    onLink(next): void {
      meter.follow(next);
      next.session.on('ping', ({ pageStrained = false }) => controller?.onPage(pageStrained));
      next.session.on('keyframe', () => source.requestKeyframe());
    },
  });
  const timers = [
    setInterval(() => {
      controller?.onSecond(performance.now());
      options.onStatus(meter.read(performance.now()));
    }, STATUS_INTERVAL),
  ];
  const onStop = (): void => {
    source.stop();
    uplink.stopTrying();
    timers.push(setTimeout(() => void uplink.link.session.close('The sender was stopped.'), STOP_TIMEOUT));
  };
  if (stop.aborted) onStop();
  stop.addEventListener('abort', onStop);

  let overflow: Error | undefined;
  try {
    await uplink.start();
    const summary = uplink.summary();
    summary.catch(() => source.stop());
    const end = await source.run({
      congested: (now) => uplink.writer.congested(now),
      plan:
        controller &&
        ((frame, now): FrameTarget | undefined => {
          const reading = uplink.writer.readLink(now);
          return reading && controller.plan(frame, reading, now);
        }),
      onStill: (time) => uplink.writer.onStill(time),
      onAudio: (packet) => uplink.writer.onAudio(packet),
      onFrame(frame): void {
        meter.onFrame(frame.index, frame.data.length);
        controller?.onFrame(frame.data.length);
        uplink.writer.onFrame(frame);
        if (!queue.overflowed(performance.now())) return;
        overflow ??= overflowError(uplink.isLost());
        source.stop();
      },
    });
    if (overflow) throw overflow;
    if (mayDrop || queue.bytes === 0) timers.push(setTimeout(() => uplink.stopTrying(), LAST_WORD));
    uplink.writer.end(end);
    if (end.warning) options.onWarning?.(end.warning);
    return await summary;
  } catch (error) {
    if (stop.aborted && error === uplink.link.session.ended.reason) return undefined;
    throw error;
  } finally {
    uplink.stopTrying();
    stop.removeEventListener('abort', onStop);
    for (const timer of timers) clearTimeout(timer);
  }
}

function overflowError(lost: boolean): Error {
  const limit = `${COPY_LIMIT.ms / 1000} s or ${COPY_LIMIT.bytes / 1024 / 1024} MB`;
  if (lost)
    return new Error(
      `The receiver is out of reach, and --copy can hold no more than ${limit}. Without --copy, it waits longer.`,
    );
  return new Error(
    `The link is too slow for this video: over ${limit} of it is waiting. Send it re-encoded, at a lower --bitrate.`,
  );
}
