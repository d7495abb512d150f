import type { EncodedFrame, FrameSink, SoundPacket, SourceEnd } from '../media/frame.ts';
import type { Session } from '../session/session.ts';
import type { Millis } from '../transport/units.ts';
import { readLink } from './adaptation.ts';
import type { LinkReading } from './bitrate-control.ts';
import type { Carrier } from './carrier.ts';
import type { SendQueue } from './send-queue.ts';

/** Bits a second that sound takes of the link, headers included. */
const SOUND_RATE = 150_000;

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

  /** `onReading` hears what TACK knows of the link. */
  congested(now: Millis, onReading?: (reading: LinkReading) => void): boolean {
    const reading = this.#link && readLink(this.#link(), this.queue.bytes);
    const soundRate = now - this.#soundAt < 1000 ? SOUND_RATE : 0;
    if (reading) onReading?.({ ...reading, capacity: Math.max(reading.capacity / 2, reading.capacity - soundRate) });
    const congested = this.queue.congested(now, reading?.backlog);
    this.#starved = congested && !!reading && !reading.silent && reading.capacity < 2 * SOUND_RATE;
    return congested;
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
