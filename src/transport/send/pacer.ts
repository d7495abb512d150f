import type { BytesPerMs, Millis } from '../../base/units.ts';
import type { CongestionController } from '../congestion/controller.ts';

/** Finer pacing leaves Wi-Fi nothing to aggregate, and Node's timers cannot do it anyway. */
const BURST: Millis = 1.5;
/** The most that a late timer is made up for. Windows wakes timers every 15.6 ms by default. */
const MAX_CREDIT: Millis = 20;

/** Unsent data worth holding, as time at the pacing rate. More could not be overtaken or dropped. */
const UNSENT_TIME: Millis = 3;
const LEAST_UNSENT = 4096;

/** How many unsent bytes a sender should take from the application. */
export function worthHolding(controller: CongestionController): number {
  const rate = controller.pacingRate(true);
  return Math.max(LEAST_UNSENT, (Number.isFinite(rate) ? rate : controller.bandwidth) * UNSENT_TIME);
}

/** Lets packets out at the congestion controller's rate, in bursts that Wi-Fi can aggregate. */
export class Pacer {
  /** When the bytes sent so far will have been paid for. */
  #paidAt: Millis = Number.NEGATIVE_INFINITY;
  #burstEndsAt: Millis = Number.NEGATIVE_INFINITY;
  #idle = true;

  /** When the next packet may leave; `now` if it may already. */
  readyAt(now: Millis): Millis {
    return this.#paidAt < this.#burstEndsAt ? now : Math.max(now, this.#paidAt);
  }

  onSent(bytes: number, rate: BytesPerMs, now: Millis): void {
    if (this.#paidAt <= now) this.#burstEndsAt = now + BURST;
    this.#paidAt = Math.max(this.#paidAt, this.#idle ? now : now - MAX_CREDIT) + bytes / rate;
    this.#idle = false;
  }

  /** The sender has nothing it may send. Time spent so earns no credit. */
  onIdle(): void {
    this.#idle = true;
  }
}
