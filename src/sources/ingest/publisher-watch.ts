import type { Millis } from '../../base/units.ts';
import { RECONNECT_SECONDS } from '../../protocol/reconnect-timeouts.ts';
import type { IngestStream } from './ingest-stream.ts';

/** An app reconnects by itself, so its projection waits for it as long as a receiver waits for a sender. */
export const DROP_PATIENCE: Millis = 1000 * RECONNECT_SECONDS.receiver;

/** Tells a publisher that has gone from one that has only dropped. */
export class PublisherWatch {
  readonly #stream: IngestStream;
  readonly #stopped = new AbortController();
  /** Aborts when the publisher has said that it is done, and none will come again. */
  readonly stopped: AbortSignal = this.#stopped.signal;
  #gone = new AbortController();
  #timer: NodeJS.Timeout | undefined;

  /** `patience`: how long the stream may have no publisher. */
  constructor(stream: IngestStream, patience: Millis) {
    this.#stream = stream;
    stream.on('begin', () => clearTimeout(this.#timer));
    stream.on('leave', () => {
      clearTimeout(this.#timer);
      this.#timer = setTimeout(() => stream.forget(), patience).unref();
    });
    stream.on('forget', () => {
      this.#gone.abort();
      this.#gone = new AbortController();
    });
    stream.ended.addEventListener('abort', () => stream.failure ?? this.#stopped.abort());
  }

  /** Resolves when there is a picture, with a signal that aborts once its publisher has gone. */
  async ready(signal: AbortSignal): Promise<AbortSignal> {
    await this.#stream.ready(signal);
    // It may have been forgotten in the same moment.
    if (!this.#stream.video) return this.ready(signal);
    return this.#gone.signal;
  }
}
