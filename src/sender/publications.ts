import type { Millis } from '../base/units.ts';
import { isBusy, needsNewPin } from '../protocol/outage.ts';
import type { PublisherWatch } from '../sources/ingest/publisher-watch.ts';

/** How often a publisher that has come back asks for a receiver that someone else took meanwhile. */
export const BUSY_RETRY: Millis = 5000;

export interface Projector {
  /** One projection, until its source ends or `stop` aborts. `onBegun` is called once the receiver has let it in. */
  project(stop: AbortSignal, onBegun: () => void): Promise<void>;
  /** The receiver no longer takes what let this device in. Rejects if there is no other way in. */
  logInAgain(refusal: unknown, stop: AbortSignal): Promise<void>;
  /** The receiver was taken while the publisher was away. It is asked again for as long as the publisher stays. */
  onBusy(): void;
  /** The publisher has gone. The receiver is free, and the next publisher is waited for. */
  onGone(): void;
  /** Resolves after `time`, or when `signal` aborts. */
  sleep(time: Millis, signal: AbortSignal): Promise<void>;
}

/**
 * Projects a pushed source: one projection each time that a publisher comes, so the receiver is not held in between.
 * `duration` runs from the start of the first. Rejects with `stop`'s reason if that aborts between projections.
 */
export async function projectPublications(
  publisher: Pick<PublisherWatch, 'ready' | 'stopped'>,
  projector: Projector,
  duration: Millis,
  stop: AbortSignal,
): Promise<void> {
  const timeUp = new AbortController();
  const stopped = AbortSignal.any([stop, publisher.stopped]);
  const over = AbortSignal.any([stopped, timeUp.signal]);
  let projections = 0;
  const onBegun = (): void => {
    projections++;
    if (projections === 1) void projector.sleep(duration, over).then(() => timeUp.abort());
  };

  /** Returns when the publisher has gone, or its projection has ended for good. */
  const projectPublication = async (gone: AbortSignal): Promise<void> => {
    const before = projections;
    // The first source counts the duration itself, from its first frame.
    const end = AbortSignal.any([gone, before === 0 ? stopped : over]);
    for (let toldBusy = false; !end.aborted; ) {
      try {
        return await projector.project(end, onBegun);
      } catch (error) {
        if (end.aborted && error === end.reason) break;
        if (projections > before) throw error;
        if (needsNewPin(error)) {
          await projector.logInAgain(error, over);
        } else if (before > 0 && isBusy(error)) {
          if (!toldBusy) projector.onBusy();
          toldBusy = true;
          await projector.sleep(BUSY_RETRY, end);
        } else {
          throw error;
        }
      }
    }
    stop.throwIfAborted();
  };

  try {
    for (;;) {
      const gone = await publisher.ready(over);
      await projectPublication(gone);
      if (!gone.aborted || over.aborted) return;
      projector.onGone();
    }
  } catch (error) {
    if (stop.aborted || !over.aborted || error !== over.reason) throw error;
  } finally {
    timeUp.abort();
  }
}
