import { round } from '../../protocol/summary.ts';
import type { LoggedProjection } from './projections.ts';
import { meanOf, percentilesOf, type Series } from './samples.ts';
import type { End } from './track.ts';

/** One projection in `results.json`. Null is a figure that its log does not give. */
export interface Figures {
  number: number;
  log: string;
  ends: End[];
  projectionId: string | null;
  startedAt: string;
  sender: string | null;
  receiver: string | null;
  arm: string | null;
  transport: string | null;
  /** False if no summary was logged. The figures are then from the `stats` lines. */
  complete: boolean;
  error: string | null;
  seconds: number;
  rebufferRatio: number | null;
  stalls: number | null;
  freezes: number | null;
  macroblockEvents: number | null;
  damagedShare: number | null;
  latencyP50Ms: number | null;
  latencyP99Ms: number | null;
  videoMbps: number | null;
  feedbackPerSecond: number | null;
}

type Measured = Omit<
  Figures,
  'number' | 'log' | 'ends' | 'projectionId' | 'startedAt' | 'sender' | 'receiver' | 'arm' | 'transport' | 'error'
>;

function measured({ main, sender }: LoggedProjection): Measured {
  const summary = main.summary ?? sender?.summary;
  if (summary)
    return {
      complete: true,
      seconds: summary.seconds,
      rebufferRatio: summary.rebufferRatio,
      stalls: summary.stalls,
      freezes: summary.freezes,
      macroblockEvents: summary.macroblockEvents,
      damagedShare: round(summary.frames.damaged / Math.max(1, summary.frames.played), 4),
      latencyP50Ms: summary.latencyMs.p50,
      latencyP99Ms: summary.latencyMs.p99,
      videoMbps: summary.videoMbps,
      feedbackPerSecond: summary.feedbackPerSecond,
    };
  const { lastStats: last, samples } = main;
  const mean = (series: Series): number | null => {
    const value = meanOf(samples.values(series));
    return value === null ? null : round(value, 2);
  };
  return {
    complete: false,
    seconds: last?.seconds ?? 0,
    rebufferRatio: last?.rebufferRatio ?? null,
    stalls: last?.stalls ?? null,
    freezes: last?.freezes ?? null,
    macroblockEvents: last?.macroblockEvents ?? null,
    damagedShare: last?.damagedShare ?? null,
    latencyP50Ms: percentilesOf(samples.values('latencyMs'))(50),
    // Each second's median says nothing of the slowest frames.
    latencyP99Ms: null,
    videoMbps: mean('videoMbps'),
    feedbackPerSecond: mean('feedbackPerSecond'),
  };
}

export function figuresOf(projection: LoggedProjection): Figures {
  const { number, main, sender, receiver } = projection;
  return {
    number,
    log: main.log,
    ends: [receiver, sender].flatMap((track) => (track ? [track.end] : [])),
    projectionId: main.first.projectionId ?? null,
    startedAt: new Date(main.first.time).toISOString(),
    sender: receiver?.opening?.sender ?? null,
    receiver: sender?.opening?.receiver ?? null,
    arm: main.first.arm ?? null,
    transport: main.opening?.transport ?? main.summary?.transport ?? null,
    error: sender?.error ?? null,
    ...measured(projection),
  };
}
