import type { Millis } from '../../base/units.ts';
import type { CongestionSample } from './controller.ts';
import { HyStart } from './hystart.ts';
import type { WindowGrowth } from './loss-based.ts';

/** RFC 9438's constants. C is in segments a second cubed. */
const C = 0.4;
const BETA = 0.7;
const RENO_ALPHA = (3 * (1 - BETA)) / (1 + BETA);
const MAX_GROWTH_PER_RTT = 1.5;

/** CUBIC (RFC 9438). Section numbers are the RFC's. */
export class Cubic implements WindowGrowth {
  /** Only the first slow start has no threshold to end at. */
  #hyStart: HyStart | undefined = new HyStart();
  /** W_max; undefined where no loss has set it, so that the curve starts flat (4.8, 4.10). */
  #plateau: number | undefined;
  #prior = 0;
  #epoch: { at: Millis; k: number; plateau: number; reno: number } | undefined;

  slowStart(window: number, acknowledged: number, sample: CongestionSample): { window: number; over: boolean } {
    const share = this.#hyStart?.onAck(acknowledged, sample) ?? 1;
    return { window: window + share * acknowledged, over: share === 0 };
  }

  avoid(window: number, acknowledged: number, { rtt }: CongestionSample, now: Millis): number {
    const plateau = this.#plateau ?? window;
    this.#epoch ??= { at: now, k: Math.cbrt((plateau - window) / C), plateau, reno: window };
    const epoch = this.#epoch;
    const curve = (time: Millis): number => C * ((time - epoch.at) / 1000 - epoch.k) ** 3 + epoch.plateau;
    // 4.3: never slower than Reno would be.
    epoch.reno += ((epoch.reno >= this.#prior ? 1 : RENO_ALPHA) * acknowledged) / window;
    if (curve(now) < epoch.reno) return Math.max(window, epoch.reno);
    const target = Math.min(Math.max(curve(now + rtt), window), MAX_GROWTH_PER_RTT * window);
    return Math.min(target, window + ((target - window) * acknowledged) / window);
  }

  reduce(window: number, timeout: boolean): number {
    // 4.7: a flow whose plateau is falling gives way to the newcomer.
    const falling = window < (this.#plateau ?? 0);
    this.#plateau = timeout ? undefined : falling ? (window * (1 + BETA)) / 2 : window;
    this.#prior = window;
    this.#epoch = this.#hyStart = undefined;
    return Math.max(window * BETA, 2);
  }

  /** 5.8: the curve's clock stands while the application is the limit. */
  onIdle(time: Millis): void {
    if (this.#epoch) this.#epoch.at += time;
  }
}
