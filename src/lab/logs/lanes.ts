import type { LoggedProjection } from './projections.ts';
import { percentilesOf, type Samples, type Series } from './samples.ts';
import type { Track } from './track.ts';

export interface Curve {
  name: string;
  samples: Samples;
  series: Series;
  /** The way in which it gets worse. */
  worst: 'least' | 'most';
}

/** One chart of a timeline. Its curves share a unit. */
export interface Lane {
  title: string;
  unit: string;
  curves: Curve[];
}

/** The charts that a projection's logs have figures for. */
export function lanesOf({ main, sender, receiver }: LoggedProjection): Lane[] {
  const curve = (name: string, track: Track | undefined, series: Series, worst: Curve['worst']): Curve[] =>
    track?.samples.columns[series].some(Number.isFinite) ? [{ name, samples: track.samples, series, worst }] : [];
  const lane = (title: string, unit: string, ...curves: Curve[][]): Lane => ({ title, unit, curves: curves.flat() });
  const verb = receiver ? 'played' : 'sent';
  const wasScaled = (percentilesOf(sender?.samples.values('scalePercent') ?? [])(0) ?? 100) < 100;
  const lanes = [
    lane(
      'Bitrate',
      'Mbit/s',
      curve(verb, main, 'videoMbps', 'least'),
      curve('allowed', sender, 'allowedMbps', 'least'),
    ),
    lane('Link', 'Mbit/s', curve('the sender’s estimate', sender, 'linkMbps', 'least')),
    lane('Frame rate', 'fps', curve(verb, main, 'fps', 'least')),
    lane('Picture size', '%', curve('of full width', wasScaled ? sender : undefined, 'scalePercent', 'least')),
    lane(
      'Latency',
      'ms',
      curve('source to playout', main, 'latencyMs', 'most'),
      curve('buffer', receiver, 'bufferMs', 'most'),
    ),
    lane(
      'Network delay',
      'ms',
      curve('round trip', sender ?? receiver, 'rttMs', 'most'),
      curve('send queue', sender, 'queueMs', 'most'),
    ),
    lane('Loss', 'packets/s', curve(receiver ? 'repaired' : 'sent again', main, 'repairedPerSecond', 'most')),
  ];
  return lanes.filter(({ curves }) => curves.length > 0);
}
