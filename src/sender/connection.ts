import type { Millis } from '../base/units.ts';
import type { MediaSender } from '../carriers/carrier.ts';
import { tackSender } from '../carriers/tack.ts';
import { Session } from '../protocol/session.ts';
import type { TackSession } from '../protocol/session-setup.ts';
import type { TackStream } from '../transport/internal.ts';
import { SilenceMeter } from './silence-meter.ts';

/** One connection to a receiver: its session, and whatever carries the video beside it. */
export class ReceiverConnection {
  readonly session: TackSession;
  #mediaSender: MediaSender;
  readonly #silence = new SilenceMeter();

  constructor(stream: TackStream) {
    this.session = new Session(stream);
    this.#mediaSender = tackSender(this.session);
  }

  get mediaSender(): MediaSender {
    return this.#mediaSender;
  }

  carryOn(mediaSender: MediaSender): void {
    this.#mediaSender = mediaSender;
    if (this.session.ended.aborted) mediaSender.close();
    this.session.ended.throwIfAborted();
  }

  sampleSilence(now: Millis): Millis {
    return this.#silence.sample(this.session.stream.stats(), now);
  }

  /** To the receiver this is an outage, so a projection can go on over another connection. */
  drop(): void {
    this.#mediaSender.close();
    this.session.stream.destroy();
  }

  close(reason?: string): Promise<void> {
    this.#mediaSender.close();
    return this.session.close(reason);
  }
}
