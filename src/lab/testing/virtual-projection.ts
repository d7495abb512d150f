import type { Quality } from '../../media/frame.ts';
import type { MetricEvent } from '../../receiver/metrics.ts';
import type { OfferOptions } from '../../transport/handshake/offer.ts';
import type { Millis } from '../../transport/units.ts';
import { startProjection } from '../virtual/projection.ts';

/** Runs a projection on the virtual clock, and keeps all that happened in it. */
export function virtualProjection(link: string, ceiling: number, duration: Millis, options: OfferOptions = {}) {
  const events: MetricEvent[] = [];
  const changes: (Quality & { at: Millis })[] = [];
  const latencies: { at: Millis; ms: Millis }[] = [];
  const { network, player } = startProjection(link, ceiling, options, {
    onEvent: (event) => events.push(event),
    onQuality: (quality) => changes.push(quality),
    onShown: (at, ms) => latencies.push({ at, ms }),
  });
  network.run(duration);
  return { summary: player.finish(duration), events, changes, latencies };
}
