import type { BytesPerMs, Millis } from '../base/units.ts';
import type { Carrier } from '../carriers/media-sender.ts';
import type { EncodedFrame, SoundPacket } from '../media/frame.ts';
import type { Session } from '../protocol/session.ts';
import type { FrameSink, SourceEnd } from '../sources/frame-source.ts';
import { backlogOf, type LinkReading, readLink } from './rate/link-estimate.ts';
import type { SendQueue } from './send-queue.ts';

/** What sound takes of the link, headers included: 150 kbit/s. */
const SOUND_RATE: BytesPerMs = 19;

/** Takes a source's frames to a carrier: through the send queue if it is reliable, and straight out if not. */
export class Outlet implements FrameSink {
  readonly queue: SendQueue;
  readonly #session: Session;
  readonly #way: Carrier['way'];
  readonly #link: Carrier['link'];
  #soundAt: Millis = Number.NEGATIVE_INFINITY;
  /** The link is so slow that sound would leave the picture nothing. */
  #starved = false;

  constructor(session: Session, { way, link }: Carrier, queue: SendQueue) {
    this.queue = queue;
    this.#session = session;
    this.#way = way;
    this.#link = link;
    if ('pipe' in way) way.pipe.supply(() => queue.next(performance.now()));
  }

  /** What TACK knows of the link, less what the sound takes of it. Undefined on another carrier. */
  readLink(now: Millis): LinkReading | undefined {
    const reading = this.#link && readLink(this.#link(), this.queue.bytes);
    if (!reading) return undefined;
    const { capacity } = reading;
    this.#starved = capacity < 2 * SOUND_RATE && this.queue.congested(now, backlogOf(reading));
    const soundRate = now - this.#soundAt < 1000 ? SOUND_RATE : 0;
    return { ...reading, capacity: Math.max(capacity / 2, capacity - soundRate) };
  }

  congested(now: Millis): boolean {
    const reading = this.readLink(now);
    return this.queue.congested(now, reading && backlogOf(reading));
  }

  onFrame(frame: EncodedFrame): void {
    if ('pipe' in this.#way) {
      this.queue.pushFrame(frame, performance.now());
      this.#way.pipe.pull();
    } else {
      this.#way.sendFrame(frame);
    }
  }

  onSound(packet: SoundPacket): void {
    if (this.#starved) return;
    this.#soundAt = performance.now();
    if ('pipe' in this.#way) {
      this.queue.pushSound(packet, performance.now());
      this.#way.pipe.pull();
    } else {
      this.#way.sendSound(packet);
    }
  }

  onStill(time: Millis): void {
    if (!('pipe' in this.#way)) return;
    this.queue.pushNotice({ type: 'still', time }, performance.now());
    this.#way.pipe.pull();
  }

  end({ given, stoppedAt }: SourceEnd): void {
    if ('pipe' in this.#way) {
      this.queue.pushNotice({ type: 'end', given, stoppedAt }, performance.now());
      this.#way.pipe.pull();
    } else {
      this.#session.send('videoEnd', { given, stoppedAt });
    }
  }
}
