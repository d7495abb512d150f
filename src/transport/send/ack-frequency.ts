import type { Millis } from '../../base/units.ts';
import type { Writer } from '../wire/codec.ts';
import type { Tack } from '../wire/feedback-frames.ts';
import { type AckRequest, writeFrequency } from '../wire/stream-frames.ts';

/** A change this small in RTTmin or the interval, in ms, is below what timers resolve. */
const NEGLIGIBLE = 0.5;

/** Keeps the receiver's TACK frequency in step with the path, by the sender's own IACK (TACK VI-C). */
export class AckFrequency {
  /** What the receiver has been, or is being, asked for. */
  request: AckRequest;
  /** Frequency IACKs sent. */
  updates = 0;
  /** When the request last changed. */
  changedAt: Millis = 0;
  #sequence = 1;
  #state: 'due' | 'confirmed' | { sentIn: number } = 'due';

  constructor(request: AckRequest) {
    this.request = request;
  }

  get due(): boolean {
    return this.#state === 'due';
  }

  write(out: Writer, packet: number): void {
    writeFrequency(out, this.#sequence, this.request);
    this.#state = { sentIn: packet };
    this.updates++;
  }

  /** `stale`: send what is wanted, however little it has changed. */
  onTack(tack: Tack, wanted: AckRequest, stale: boolean, now: Millis): void {
    if (tack.frequencySequence === this.#sequence) this.#state = 'confirmed';
    else if (typeof this.#state === 'object' && tack.settled >= this.#state.sentIn) this.#state = 'due';

    const { request } = this;
    const changed =
      doubledOrHalved(request.interval, wanted.interval) ||
      doubledOrHalved(request.rttMin, wanted.rttMin) ||
      request.packets !== wanted.packets ||
      wanted.gaps > request.gaps ||
      wanted.gaps <= request.gaps / 2;
    if (!changed && !stale) return;
    this.changedAt = now;
    this.request = wanted;
    this.#sequence++;
    this.#state = 'due';
  }
}

function doubledOrHalved(from: number, to: number): boolean {
  return Math.abs(to - from) > NEGLIGIBLE && (to >= 2 * from || to <= from / 2);
}
