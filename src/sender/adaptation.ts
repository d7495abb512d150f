import type { Quality, SourceInfo, Tuner } from '../media/frame.ts';
import type { TransportStats } from '../transport/index.ts';
import type { Millis } from '../transport/units.ts';
import { BitrateControl, type LinkReading } from './bitrate-control.ts';
import { ShapeControl } from './shape-control.ts';

/** An encoder that turns away this share of its frames is not keeping up. */
const STRAINED_SHARE = 0.15;

export type LinkStats = Pick<
  TransportStats,
  'bytesInFlight' | 'bytesUnsent' | 'linkMbps' | 'rttMinMs' | 'ackIntervalMs' | 'silenceMs' | 'packetBytes'
>;

/** Most of a backlog is in the radio's queue, where only the transport can see it. `queuedBytes` are above the transport. */
export function readLink(stats: LinkStats, queuedBytes: number): LinkReading {
  const roundTrip = stats.rttMinMs + stats.ackIntervalMs;
  const waiting = (stats.bytesInFlight + stats.bytesUnsent + queuedBytes) / (125 * stats.linkMbps);
  return {
    backlog: Math.max(0, waiting - roundTrip),
    capacity: 1e6 * stats.linkMbps,
    silent:
      stats.bytesInFlight > 0 && stats.silenceMs > 3 * roundTrip + (2 * stats.packetBytes) / (125 * stats.linkMbps),
  };
}

/** Sets a source's bitrate, frame rate and size from the link, the encoder's load and the page's. */
export class Adaptation {
  quality: Quality;
  readonly #tuner: Tuner;
  readonly #bitrate: BitrateControl;
  readonly #shape: ShapeControl;
  #load = { offered: 0, refused: 0 };
  #pageStrained = false;

  constructor(tuner: Tuner, source: SourceInfo) {
    this.#tuner = tuner;
    this.#bitrate = new BitrateControl(tuner.ceiling);
    this.#shape = new ShapeControl(source);
    this.quality = this.#qualityAt(tuner.ceiling);
    this.#tune();
  }

  onFrame(bytes: number, now: Millis): void {
    this.#bitrate.onFrame(bytes, now);
  }

  onLink(reading: LinkReading, now: Millis): void {
    this.#bitrate.update(reading, now);
    if (this.#bitrate.bitrate !== this.quality.bitrate) this.#tune();
  }

  onPage(strained: boolean): void {
    this.#pageStrained = strained;
  }

  onSecond(now: Millis): void {
    const [before, load] = [this.#load, { ...this.#tuner.load }];
    const encoderStrained = load.refused - before.refused > STRAINED_SHARE * (load.offered - before.offered);
    const share = this.#shape.bitrateShare;
    this.#shape.onSecond(encoderStrained || this.#pageStrained, now);
    this.#load = load;
    this.#pageStrained = false;
    if (this.#shape.bitrateShare === share) return;
    this.#bitrate.setCeiling(Math.round(this.#tuner.ceiling * this.#shape.bitrateShare));
    this.#tune();
  }

  #tune(): void {
    this.quality = this.#qualityAt(this.#bitrate.bitrate);
    this.#tuner.setQuality(this.quality, this.#qualityAt(this.#bitrate.fallback));
  }

  #qualityAt(bitrate: number): Quality {
    return { bitrate, ...this.#shape.shapeFor(bitrate, this.#tuner.ceiling) };
  }
}
