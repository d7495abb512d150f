import type { Millis } from '../../base/units.ts';
import type { CongestionSample } from './controller.ts';

/** RFC 9406's constants. */
const RISE = { least: 4, most: 16, divisor: 8 } as const;
const SAMPLES = 8;
const CAUTION = { share: 1 / 4, rounds: 5 } as const;

/** HyStart++ (RFC 9406): leaves slow start when the RTT rises, before the queue overflows. */
export class HyStart {
  #lastRound: Millis = Number.POSITIVE_INFINITY;
  #round = { least: Number.POSITIVE_INFINITY, samples: 0 };
  #caution: { baseline: Millis; rounds: number } | undefined;

  /** The share of slow start's growth that this ACK earns; 0 once slow start is over. */
  onAck(segments: number, { roundEnded, rttMin, queueDelay }: CongestionSample): number {
    if (roundEnded) {
      this.#lastRound = this.#round.least;
      this.#round = { least: Number.POSITIVE_INFINITY, samples: 0 };
      if (this.#caution && ++this.#caution.rounds >= CAUTION.rounds) return 0;
    }
    const round = this.#round;
    round.least = Math.min(round.least, rttMin + queueDelay);
    // Segments rather than ACKs, of which a stretched round may have only one.
    round.samples += segments;
    if (round.samples >= SAMPLES) {
      const rise = Math.min(Math.max(this.#lastRound / RISE.divisor, RISE.least), RISE.most);
      if (this.#caution && round.least < this.#caution.baseline) this.#caution = undefined;
      else if (round.least >= this.#lastRound + rise) this.#caution ??= { baseline: round.least, rounds: 0 };
    }
    return this.#caution ? CAUTION.share : 1;
  }
}
