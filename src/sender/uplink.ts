import { sleepUntil } from '../base/real-time.ts';
import type { Millis } from '../base/units.ts';
import type { MediaSender } from '../carriers/media-sender.ts';
import { Goodbye, isOutage } from '../protocol/outage.ts';
import { SETUP_TIMEOUT, type TackSession } from '../protocol/session-setup.ts';
import type { Summary } from '../protocol/summary.ts';
import type { FrameSource } from '../sources/frame-source.ts';
import { type TackStream, TransportError } from '../transport/internal.ts';
import { MediaWriter } from './media-writer.ts';
import type { SendQueue } from './send-queue.ts';

/** Two keep-alives unanswered, and then some. */
const LOST_AFTER: Millis = 1200;
const WATCH: Millis = 50;
/** When TCP breaks, the receiver's reason is usually just behind, on the session. */
const REASON_TIMEOUT: Millis = 500;
const BETWEEN_TRIES: Millis = 200;

export interface Link {
  session: TackSession;
  mediaSender: MediaSender;
}

/** The way back to a receiver with which contact has been lost. */
export interface Reconnection {
  /** Names the projection, so that the receiver can go on with it. */
  id: string;
  /** How long one outage may last. */
  reconnectTimeout: Millis;
  /** One try at a handshake. */
  dial(signal: AbortSignal): Promise<TackStream>;
  open(stream: TackStream): Promise<Link>;
  onLost(): void;
  onBack(): void;
}

export interface UplinkOptions {
  source: Pick<FrameSource, 'info' | 'requestKeyframe'>;
  queue: SendQueue;
  reconnection: Reconnection | undefined;
  /** Called for the first link, and for each that replaces it. */
  onLink(link: Link): void;
}

/**
 * Keeps a projection joined to its receiver. TACK itself rides out a short outage, but nothing tells it of a
 * receiver that has restarted or moved. So a silent link is kept while another is dialled, and the first to answer wins.
 */
export class Uplink {
  link: Link;
  writer: MediaWriter;
  readonly #options: UplinkOptions;
  readonly #noMoreTries = new AbortController();
  #answered = { tacks: -1, at: 0 };

  constructor(link: Link, options: UplinkOptions) {
    this.link = link;
    this.writer = new MediaWriter(link.session, link.mediaSender, options.queue);
    this.#options = options;
    options.onLink(link);
  }

  /** Resolves when the receiver is ready for frames. */
  async start(): Promise<void> {
    await this.#announce(this.link);
  }

  /** Resolves when the receiver has played it all. Rejects when the receiver is gone for good. */
  async summary(): Promise<Summary> {
    for (;;) {
      const { session } = this.link;
      const summary = session.next('summary');
      const settled = new AbortController();
      summary.then(
        () => settled.abort(),
        (error: unknown) => (this.#options.reconnection && isOutage(error)) || settled.abort(),
      );
      await this.#watch(settled.signal);
      if (this.link.session === session) return (await summary).summary;
    }
  }

  /** From now on it is the present link or none. */
  stopTrying(): void {
    this.#noMoreTries.abort();
  }

  #announce({ session }: Link, resumed?: boolean): Promise<{ nextSequence?: number | undefined }> {
    const { source, reconnection } = this.#options;
    const { audio, ...info } = source.info;
    session.send('project', { ...info, sound: audio, id: reconnection?.id, resumed });
    return session.next('playing', SETUP_TIMEOUT);
  }

  isLost(): boolean {
    const { session, mediaSender } = this.link;
    const { silenceMs, rttMinMs, feedbackPackets, bytesInFlight } = session.stream.stats();
    const now = performance.now();
    // A receiver that has moved can still be heard, but hears nothing.
    if (bytesInFlight === 0 || feedbackPackets !== this.#answered.tacks)
      this.#answered = { tacks: feedbackPackets, at: now };
    const unanswered = Math.max(silenceMs, now - this.#answered.at);
    return session.ended.aborted || mediaSender.broken.aborted || unanswered > LOST_AFTER + 2 * rttMinMs;
  }

  /** Resolves when the link has been replaced, or has had its last word. */
  async #watch(settled: AbortSignal): Promise<void> {
    const { reconnection } = this.#options;
    const { session, mediaSender } = this.link;
    const over = AbortSignal.any([settled, this.#noMoreTries.signal]);
    while (!settled.aborted && this.link.session === session) {
      await sleepUntil(performance.now() + WATCH, settled);
      if (settled.aborted || !this.isLost()) continue;
      if (reconnection && !over.aborted) {
        await this.#redial(reconnection, over);
      } else if (session.ended.aborted || mediaSender.broken.aborted) {
        await sleepUntil(performance.now() + REASON_TIMEOUT, session.ended);
        void session.close((mediaSender.broken.reason as Error | undefined)?.message);
        return;
      }
    }
  }

  /** Resolves when there is a new link, the old one has answered, or `over` aborts. */
  async #redial(reconnection: Reconnection, over: AbortSignal): Promise<void> {
    const giveUpAt = performance.now() + reconnection.reconnectTimeout;
    const needless = new AbortController();
    const watcher = setInterval(() => (over.aborted || !this.isLost()) && needless.abort(), WATCH / 5);
    reconnection.onLost();
    try {
      while (!needless.signal.aborted) {
        try {
          await this.#adopt(await reconnection.open(await reconnection.dial(needless.signal)));
          break;
        } catch (error) {
          const refused = (error instanceof Goodbye || error instanceof TransportError) && !isOutage(error);
          if (refused && !needless.signal.aborted) throw error;
        }
        if (performance.now() > giveUpAt)
          throw new Error(
            `The receiver has been out of reach for ${reconnection.reconnectTimeout / 1000} s. To wait longer, give --reconnect.`,
          );
        await sleepUntil(performance.now() + BETWEEN_TRIES, needless.signal);
      }
      if (!this.isLost()) reconnection.onBack();
    } finally {
      clearInterval(watcher);
    }
  }

  async #adopt(link: Link): Promise<void> {
    const { queue, onLink, source } = this.#options;
    const { nextSequence } = await this.#announce(link, true).catch((error: unknown) => {
      drop(link);
      throw error;
    });
    drop(this.link);
    this.link = link;
    this.#answered.tacks = -1;
    queue.resume(nextSequence, performance.now());
    source.requestKeyframe();
    this.writer = new MediaWriter(link.session, link.mediaSender, queue);
    onLink(link);
  }
}

function drop({ session, mediaSender }: Link): void {
  mediaSender.close();
  session.stream.destroy();
}
