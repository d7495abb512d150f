import type { Millis } from '../../base/units.ts';
import type { RateSample } from '../wire/feedback-frames.ts';

/** How far delivery had come when a packet was sent. */
export interface DeliveryState {
  delivered: number;
  deliveredAt: Millis;
  /** When the newest packet then acknowledged had been sent. */
  firstSentAt: Millis;
  appLimited: boolean;
}

interface Arrival {
  size: number;
  sentAt: Millis;
  delivery: DeliveryState;
}

/** The delivery rate as TCP measures it: the bytes acknowledged during one packet's round trip, over that time. */
export class RateSampler {
  #state: DeliveryState = { delivered: 0, deliveredAt: 0, firstSentAt: 0, appLimited: false };
  #limitedUntil = 0;

  onSent(flightEmpty: boolean, now: Millis): DeliveryState {
    if (flightEmpty) this.#state = { ...this.#state, deliveredAt: now, firstSentAt: now };
    return this.#state;
  }

  /** The application ran out of data with room in the window. Until this flight is home, samples show only that. */
  onRanDry(bytesInFlight: number): void {
    this.#limitedUntil = this.#state.delivered + bytesInFlight;
    if (!this.#state.appLimited) this.#state = { ...this.#state, appLimited: true };
  }

  /** `newest` is the last sent of the packets that an ACK covers, and `bytes` their sum. */
  onAck(newest: Arrival, bytes: number, rttMin: Millis, now: Millis): RateSample | undefined {
    const delivered = this.#state.delivered + bytes;
    const appLimited = this.#state.appLimited && delivered <= this.#limitedUntil;
    this.#state = { delivered, deliveredAt: now, firstSentAt: newest.sentAt, appLimited };
    const then = newest.delivery;
    // ACKs that bunch up cannot show a rate above the one that the data was sent at.
    const time = Math.max(now - then.deliveredAt, newest.sentAt - then.firstSentAt);
    if (time < rttMin) return undefined;
    return { kind: then.appLimited ? 'appLimited' : 'saturated', rate: (delivered - then.delivered) / time };
  }
}
