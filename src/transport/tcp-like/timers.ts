import type { Millis } from '../../base/units.ts';
import type { RttEstimator } from '../send/rtt.ts';
import type { AckRule } from './rule.ts';

/** Linux's: the least that the timeout exceeds the round trip by, and the slack in a tail loss probe. */
const LEAST_MARGIN: Millis = 200;
const PROBE_SLACK: Millis = 2;
/** TCP backs off to a minute. A projection is back sooner than that after an outage. */
const LONGEST_BACKOFF: Millis = 2000;

/** When a sender that hears nothing sends a tail loss probe (RFC 8985), and then times out (RFC 6298). */
export class RetransmissionTimer {
  /** Timeouts in a row. */
  timeouts = 0;
  /** When the wait for the next ACK began. */
  startedAt: Millis = 0;
  readonly #rtt: RttEstimator;
  readonly #rule: AckRule;
  #probed = false;

  constructor(rtt: RttEstimator, rule: AckRule) {
    this.#rtt = rtt;
    this.#rule = rule;
  }

  get timeout(): Millis {
    const { smoothed, variation } = this.#rtt;
    const first = smoothed + Math.max(LEAST_MARGIN, 4 * variation + 2 * this.#rule.longestDelay(1));
    return Math.min(first * 2 ** this.timeouts, Math.max(first, LONGEST_BACKOFF));
  }

  dueAt(packetsInFlight: number, lastSentAt: Millis): Millis {
    const timeoutAt = this.startedAt + this.timeout;
    if (this.#probed) return timeoutAt;
    const wait = 2 * this.#rtt.smoothed + PROBE_SLACK + this.#rule.longestDelay(packetsInFlight);
    return Math.min(timeoutAt, Math.max(this.startedAt, lastSentAt) + wait);
  }

  fire(now: Millis): 'probe' | 'timeout' {
    const kind = this.#probed ? 'timeout' : 'probe';
    if (this.#probed) this.timeouts++;
    this.#probed = true;
    this.startedAt = now;
    return kind;
  }

  onProgress(now: Millis): void {
    this.timeouts = 0;
    this.#probed = false;
    this.startedAt = now;
  }
}
