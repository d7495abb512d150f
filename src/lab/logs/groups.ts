import type { Figures } from './figures.ts';
import type { LoggedProjection } from './projections.ts';
import { percentilesOf, type Series } from './samples.ts';
import { type FigureColumn, percent } from './tables.ts';
import { formatDuration, formatNumber } from './wording.ts';

/** Shares of the time that differ by less than this are called the same. */
const MARGIN = 0.001;

export interface Entry {
  projection: LoggedProjection;
  figures: Figures;
}

/** What is compared: the projections of one log over one transport, or of one arm. Longer ones weigh more. */
export interface Group {
  name: string;
  projections: number;
  seconds: number;
  rebufferRatio: number | null;
  stallsPerHour: number | null;
  damagedShare: number | null;
  videoMbps: number | null;
  feedbackPerSecond: number | null;
  /** Percentiles of its seconds. */
  spread: Record<'latencyMs' | 'videoMbps', (percent: number) => number | null>;
}

export const GROUP_COLUMNS: FigureColumn<Group>[] = [
  { title: 'Rebuffering', unit: '%', decimals: 2, of: (group) => percent(group.rebufferRatio) },
  { title: 'Stalls', unit: 'an hour', decimals: 0, of: (group) => group.stallsPerHour },
  { title: 'Damaged', unit: '% of frames', decimals: 2, of: (group) => percent(group.damagedShare) },
  { title: 'Latency', unit: 'p50 second, ms', decimals: 0, of: (group) => group.spread.latencyMs(50) },
  { title: 'Latency', unit: 'p99 second, ms', decimals: 0, of: (group) => group.spread.latencyMs(99) },
  { title: 'Video', unit: 'Mbit/s', decimals: 1, of: (group) => group.videoMbps },
  { title: 'Feedback', unit: 'packets/s', decimals: 0, of: (group) => group.feedbackPerSecond },
];

function groupOf(name: string, entries: Entry[]): Group {
  const weighted = (figureOf: (figures: Figures) => number | null): number | null => {
    let sum = 0;
    let seconds = 0;
    for (const { figures } of entries) {
      const value = figureOf(figures);
      if (value === null) continue;
      sum += value * figures.seconds;
      seconds += figures.seconds;
    }
    return seconds > 0 ? sum / seconds : null;
  };
  const spreadOf = (series: Series): Group['spread']['latencyMs'] =>
    percentilesOf(entries.flatMap(({ projection }) => projection.main.samples.values(series)));
  return {
    name,
    projections: entries.length,
    seconds: entries.reduce((sum, { figures }) => sum + figures.seconds, 0),
    rebufferRatio: weighted((figures) => figures.rebufferRatio),
    stallsPerHour: weighted(({ stalls, seconds }) => (stalls === null ? null : (3600 * stalls) / seconds)),
    damagedShare: weighted((figures) => figures.damagedShare),
    videoMbps: weighted((figures) => figures.videoMbps),
    feedbackPerSecond: weighted((figures) => figures.feedbackPerSecond),
    spread: { latencyMs: spreadOf('latencyMs'), videoMbps: spreadOf('videoMbps') },
  };
}

export function groupsOf(entries: Entry[]): Group[] {
  const played = entries.filter(({ figures }) => figures.seconds > 0);
  const severalLogs = played.some(({ figures }) => figures.log !== played[0]?.figures.log);
  const byName = new Map<string, Entry[]>();
  for (const entry of played) {
    const { log, arm, transport } = entry.figures;
    const name = [severalLogs && log, arm ?? transport].filter(Boolean).join(', ') || log;
    const own = byName.get(name) ?? [];
    own.push(entry);
    byName.set(name, own);
  }
  return [...byName].map(([name, own]) => groupOf(name, own));
}

/** Which had the least trouble: the smallest share of the time that was stalled or damaged. */
export function describeGroups(groups: Group[]): string {
  const [best, next, ...rest] = groups
    .flatMap(({ name, seconds, rebufferRatio: stalled, damagedShare }) => {
      if (stalled === null) return [];
      const spoiled = stalled + (1 - stalled) * (damagedShare ?? 0);
      return [{ name, spoiled, share: `${formatNumber(100 * spoiled)}% of ${formatDuration(seconds)}` }];
    })
    .sort((a, b) => a.spoiled - b.spoiled);
  if (!best || !next)
    return 'These cannot be ranked: a sender’s log with no summary does not say how long the picture stood still.';
  const others = rest.map(({ name, share }) => ` “${name}”: ${share}.`).join('');
  return next.spoiled - best.spoiled < MARGIN
    ? `“${best.name}” and “${next.name}” did about as well: stalled or damaged for ${best.share}, and ${next.share}.${others}`
    : `“${best.name}” had the least trouble: stalled or damaged for ${best.share}, against ${next.share} for “${next.name}”.${others}`;
}
