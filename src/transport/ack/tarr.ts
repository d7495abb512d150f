// The TCP ACK Rate Request option. Section numbers are those of draft-ietf-tcpm-ack-rate-request.

import type { Millis } from '../../base/units.ts';
import type { AckRule, Departure, Pending, RateRequests, Room } from '../tcp-like/rule.ts';

/** Plain delayed ACKs: the rate before any request, and the highest that is no stretch ACK. */
const DEFAULT_RATE = 2;
/** The usual delayed-ACK timer, well within the 500 ms that the draft allows (3.2). */
const TIMER: Millis = 200;
/** An unpaced sender may stretch ACKs only if they would come closer together than this (3.1). */
const UNPACED_SPACING: Millis = 1;
/** Video that never fills the link stays in slow start for good. It ends here once the window has stood this long. */
const WINDOW_SETTLED = { ms: 200, rtts: 4 } as const;
/** An RTT sample is asked for in each round trip (5.3), but a LAN's is so short that R would mean nothing. */
const LEAST_SAMPLE_SPACING: Millis = 20;

/** The receiver's rules (3.2). R = 0 and reordering bring an ACK at once without coming here. */
export class TarrReceiver implements AckRule {
  readonly instantOnReordering = true;
  #rate = DEFAULT_RATE;

  onRequest(rate: number, { window, segmentBytes }: Room): void {
    if (rate * segmentBytes <= window) this.#rate = rate;
  }

  dueAt({ segments, bytes, firstAt }: Pending, { window, segmentBytes }: Room): Millis {
    // One more segment would make this ACK cover more than the window, which that segment also shrinks.
    const outgrowsWindow = bytes + segmentBytes > window - segmentBytes;
    return segments >= this.#rate || outgrowsWindow ? firstAt : firstAt + TIMER;
  }

  /** The sender asks for an ACK at once when it stops, so only a lost request makes a tail wait. */
  longestDelay(): Millis {
    return TIMER / 2;
  }
}

/** The sender's rules (3.1 and 5). */
export class TarrRequests implements RateRequests {
  /** The R to ask for wherever no rule stands in the way. 0 asks for an ACK at once on every segment. */
  wanted: number;
  /** The last R other than 0, which is repeated until a packet from `since` on has been acknowledged. */
  #asked = { rate: DEFAULT_RATE, since: 0 };
  #afterTimeout: 'no' | 'repairing' | 'reverting' = 'no';
  #window = { bytes: 0, grewAt: 0 };
  #sampledAt: Millis = Number.NEGATIVE_INFINITY;

  constructor(wanted: number) {
    this.wanted = wanted;
  }

  next(departure: Departure, now: Millis): number | undefined {
    if (this.wanted === 0) return 0;
    const { packet, last, rtt, waitingSince, acknowledged } = departure;
    const rate = this.#aroundTimeout(departure) ?? this.#allowed(departure, now);
    const changed = rate !== this.#asked.rate;
    if (changed) this.#asked = { rate, since: packet };
    const confirmed = acknowledged >= this.#asked.since;
    const sampleDue = now - Math.max(waitingSince, this.#sampledAt) > Math.max(rtt, LEAST_SAMPLE_SPACING);
    // A new rate gives way to a burst's end, unless it is the return to 2.
    const instant = changed ? last && this.#afterTimeout === 'no' : last || sampleDue;
    if (!instant || rate === 1) return confirmed ? undefined : rate;
    // This packet does not carry the rate, so its arrival would confirm nothing.
    if (!confirmed) this.#asked.since = packet + 1;
    this.#sampledAt = now;
    return 0;
  }

  /** R = 1 on what a timer resends; then, once that is all acknowledged, R = 2 on the first new data. */
  #aroundTimeout({ kind, repairsOutstanding, acknowledged, packet }: Departure): number | undefined {
    if (kind === 'timeout' && (this.#asked.rate > DEFAULT_RATE || this.#afterTimeout !== 'no')) {
      this.#afterTimeout = 'repairing';
      this.#asked.since = packet;
    } else if (this.#afterTimeout === 'repairing' && kind === 'new' && !repairsOutstanding) {
      this.#afterTimeout = 'reverting';
    } else if (this.#afterTimeout === 'reverting' && acknowledged >= this.#asked.since) {
      this.#afterTimeout = 'no';
    }
    return { no: undefined, repairing: 1, reverting: DEFAULT_RATE }[this.#afterTimeout];
  }

  #allowed({ controller, packetBytes, peerWindow, rtt }: Departure, now: Millis): number {
    const { window, startingUp } = controller;
    if (window > this.#window.bytes) this.#window.grewAt = now;
    this.#window.bytes = window;
    if (startingUp && now - this.#window.grewAt < Math.max(WINDOW_SETTLED.ms, WINDOW_SETTLED.rtts * rtt)) return 1;

    const fits = Math.floor(Math.min(window, peerWindow) / packetBytes);
    const paced = Number.isFinite(controller.pacingRate(false));
    const closeTogether = Math.ceil((UNPACED_SPACING * controller.bandwidth) / packetBytes) - 1;
    return Math.max(1, Math.min(this.wanted, fits, paced ? this.wanted : Math.max(DEFAULT_RATE, closeTogether)));
  }
}
