import type { Millis } from '../base/units.ts';

/** One exchange is kept from each span this long: the quickest, which queues have skewed least. */
const BUCKET: Millis = 10_000;
/** Ten minutes of them. */
const MAX_BUCKETS = 60;
/** Over a shorter time, half a millisecond of jitter looks like real drift. */
const LEAST_DRIFT_SPAN: Millis = 30_000;
/** Crystals are good to about 100 ppm each; more than this is a bad measurement. */
const MAX_DRIFT = 500e-6;
/** An offset this far from the estimate, beyond what the round trips explain, means that one clock stood still. */
const STEP: Millis = 100;

interface Exchange {
  /** On the peer's clock. */
  at: Millis;
  /** Our clock less the peer's. */
  offset: Millis;
  rtt: Millis;
}

/** Estimates the offset and drift of the peer's clock from ping exchanges. */
export class ClockSync {
  /** Times that the offset has jumped: a device's monotonic clock stops while it sleeps. */
  steps = 0;
  readonly #best: Exchange[] = [];
  #line = { at: 0, offset: 0, drift: 0 };
  #steady = { at: 0, correction: 0 };

  /** A ping left at `sentAt` and its answer came at `now`, on our clock. The peer answered at `peerAt`, on its own. */
  add(sentAt: Millis, peerAt: Millis, now: Millis): void {
    const exchange: Exchange = { at: peerAt, offset: (sentAt + now) / 2 - peerAt, rtt: now - sentAt };
    const doubt = (exchange.rtt + this.#quickest) / 2;
    if (Math.abs(peerAt + exchange.offset - this.toLocal(peerAt)) > doubt + STEP) {
      this.#best.length = 0;
      this.steps++;
    }
    const last = this.#best.at(-1);
    if (!last || Math.floor(last.at / BUCKET) !== Math.floor(peerAt / BUCKET)) this.#best.push(exchange);
    else if (exchange.rtt < last.rtt) this.#best[this.#best.length - 1] = exchange;
    if (this.#best.length > MAX_BUCKETS) this.#best.shift();
    this.#steady = { at: peerAt, correction: this.withoutDrift(peerAt) - peerAt };
    this.#fit();
  }

  /** The peer's time on our clock. It may jump as the estimate improves. */
  toLocal(peerTime: Millis): Millis {
    return peerTime + this.#line.offset + this.#line.drift * (peerTime - this.#line.at);
  }

  /** What the peer's clock reads when ours reads `now`. */
  peerTime(now: Millis): Millis {
    const { at, offset, drift } = this.#line;
    return at + (now - offset - at) / (1 + drift);
  }

  /** The peer's time, running at our clock's rate. It never jumps, so frames can be scheduled by it. */
  withoutDrift(peerTime: Millis): Millis {
    return peerTime + this.#steady.correction + this.#line.drift * (peerTime - this.#steady.at);
  }

  get #quickest(): Millis {
    return Math.min(...this.#best.map(({ rtt }) => rtt));
  }

  /** Least squares through the exchanges that were nearly as quick as the quickest. */
  #fit(): void {
    const quickest = this.#quickest;
    const good = this.#best.filter(({ rtt }) => rtt <= 1.5 * quickest + 1);
    const mean = (of: (exchange: Exchange) => number): number =>
      good.reduce((sum, each) => sum + of(each), 0) / good.length;
    const at = mean((each) => each.at);
    const offset = mean((each) => each.offset);
    let { drift } = this.#line;
    if ((good.at(-1)?.at ?? 0) - (good[0]?.at ?? 0) >= LEAST_DRIFT_SPAN) {
      const slope = mean((each) => (each.at - at) * (each.offset - offset)) / mean((each) => (each.at - at) ** 2);
      drift = Math.max(-MAX_DRIFT, Math.min(MAX_DRIFT, slope));
    }
    this.#line = { at, offset, drift };
  }
}
