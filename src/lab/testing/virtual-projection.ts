import type { Millis } from '../../base/units.ts';
import type { MetricEvent } from '../../receiver/playout/metrics.ts';
import { type Observer, startProjection, type VirtualOptions } from '../virtual/projection.ts';

/** Runs a projection on the virtual clock, and keeps all that happened in it. */
export function virtualProjection(link: string, ceiling: number, duration: Millis, options: VirtualOptions = {}) {
  const events: MetricEvent[] = [];
  const frames: Parameters<NonNullable<Observer['onEncoded']>>[0][] = [];
  const latencies: { at: Millis; ms: Millis }[] = [];
  const { network, player } = startProjection(link, ceiling, options, {
    onEvent: (event) => events.push(event),
    onEncoded: (frame) => frames.push(frame),
    onShown: (at, ms) => latencies.push({ at, ms }),
  });
  network.run(duration);
  const between = (from: Millis, to: Millis) => frames.filter(({ at }) => at >= from && at < to);
  const mbps = (from: Millis, to: Millis) =>
    between(from, to).reduce((sum, { bytes }) => sum + bytes, 0) / 125 / (to - from);
  return { summary: player.finish(duration), events, frames, latencies, between, mbps };
}
