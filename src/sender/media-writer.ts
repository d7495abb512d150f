import type { BytesPerMs, Millis } from '../base/units.ts';
import type { MediaSender } from '../carriers/media-sender.ts';
import type { AudioPacket, EncodedFrame } from '../media/frame.ts';
import type { Session } from '../protocol/session.ts';
import type { FrameSink, SourceEnd } from '../sources/frame-source.ts';
import { backlogOf, type LinkReading, readLink } from './rate/link-estimate.ts';
import type { SendQueue } from './send-queue.ts';

/** What sound takes of the link, headers included: 150 kbit/s. */
const AUDIO_RATE: BytesPerMs = 19;

/** Takes a source's frames to a carrier: through the send queue if it is reliable, and straight out if not. */
export class MediaWriter implements FrameSink {
  readonly queue: SendQueue;
  readonly #session: Session;
  readonly #way: MediaSender['way'];
  readonly #link: MediaSender['link'];
  #audioAt: Millis = Number.NEGATIVE_INFINITY;
  /** The link is so slow that sound would leave the picture nothing. */
  #starved = false;

  constructor(session: Session, { way, link }: MediaSender, queue: SendQueue) {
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
    this.#starved = capacity < 2 * AUDIO_RATE && this.queue.congested(now, backlogOf(reading));
    const audioRate = now - this.#audioAt < 1000 ? AUDIO_RATE : 0;
    return { ...reading, capacity: Math.max(capacity / 2, capacity - audioRate) };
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

  onAudio(packet: AudioPacket): void {
    if (this.#starved) return;
    this.#audioAt = performance.now();
    if ('pipe' in this.#way) {
      this.queue.pushAudio(packet, performance.now());
      this.#way.pipe.pull();
    } else {
      this.#way.sendAudio(packet);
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
