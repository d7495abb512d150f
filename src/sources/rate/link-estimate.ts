import type { BytesPerMs, Millis } from '../../base/units.ts';
import type { LinkStats } from '../../carriers/carrier.ts';

/** The estimate falls within a frame, and rises in a few. */
const SMOOTHING = { down: 25, up: 70 } as const;
/** A link that has dipped will dip again, so its dips are remembered for longer. */
const DIPS = { down: 100, up: 1000 } as const;
/** With nothing to measure by, the estimate doubles in this time, until a backlog of this much shows that it is too high. */
const PROBE = { doubles: 250, endsAt: 15, longestStep: 100 } as const;

/**
 * On a crowded channel, so many mean waits of backlog, and so many more of silence, are no sign of a dip.
 * Only a share of the rate is counted on, so that the video catches up after each wait.
 */
const CROWDED = { backlog: 0.5, silence: 1, share: 0.5 } as const;

/** What the transport knows of the link at one moment. */
export interface LinkReading {
  /** Bytes that are queued or in flight. Most are in the radio's queue, where only the transport can see them. */
  outstanding: number;
  /** The latest measurement of the link. */
  capacity: BytesPerMs;
  /** How long a packet on an empty link stays unacknowledged. */
  roundTrip: Millis;
  /** How much longer than that the oldest packet has been in flight. */
  overdue: Millis;
}

/** `queuedBytes` are above the transport. */
export function readLink(stats: LinkStats, queuedBytes: number): LinkReading {
  const roundTrip = stats.rttMinMs + stats.ackIntervalMs + CROWDED.backlog * stats.airWaitMs;
  // A lone packet's TACK waits for a second one.
  const due =
    roundTrip + CROWDED.silence * stats.airWaitMs + (stats.bytesInFlight > stats.packetBytes ? 0 : stats.ackIntervalMs);
  return {
    outstanding: stats.bytesInFlight + stats.bytesUnsent + queuedBytes,
    capacity: 125 * stats.linkMbps * (stats.airWaitMs > 0 ? CROWDED.share : 1),
    roundTrip,
    overdue: Math.max(0, stats.flightAgeMs - due),
  };
}

/** How long a new frame would wait for what is ahead of it. */
export function backlogOf({ outstanding, capacity, roundTrip }: LinkReading): Millis {
  return Math.max(0, outstanding / capacity - roundTrip);
}

/** The link's rate, from measurements that scatter widely. */
export class LinkEstimate {
  /** The rate now. */
  capacity: BytesPerMs = Number.NaN;
  #inDips: BytesPerMs = Number.NaN;
  #measured: BytesPerMs = 0;
  #guess: BytesPerMs = 0;
  #updatedAt: Millis = Number.NEGATIVE_INFINITY;

  /** Halfway from the rate now to that of the recent dips. A frame of that size is not caught for long by the next. */
  get dependable(): BytesPerMs {
    return Math.min(this.capacity, Math.sqrt(this.capacity * this.#inDips));
  }

  /** `blind`: the frames could use more, but are too small to measure the link by. The only way to find room is to try. */
  update(reading: LinkReading, blind: boolean, now: Millis): void {
    const elapsed = now - this.#updatedAt;
    const guess = Math.max(reading.capacity, this.#guess);
    const backlog = backlogOf({ ...reading, capacity: guess });
    if (reading.capacity < this.#measured || backlog > PROBE.endsAt) this.#guess = 0;
    else if (blind && backlog === 0) this.#guess = guess * 2 ** (Math.min(elapsed, PROBE.longestStep) / PROBE.doubles);
    this.#measured = reading.capacity;
    this.#updatedAt = now;
    this.capacity = follow(this.capacity, Math.max(reading.capacity, this.#guess), elapsed, SMOOTHING);
    this.#inDips = follow(this.#inDips, this.capacity, elapsed, DIPS);
  }
}

/** Smooths ratios rather than differences, since a link moves by factors. */
function follow(value: number, sample: number, elapsed: Millis, smoothing: { down: Millis; up: Millis }): number {
  if (Number.isNaN(value)) return sample;
  return sample * (value / sample) ** Math.exp(-elapsed / (sample < value ? smoothing.down : smoothing.up));
}
