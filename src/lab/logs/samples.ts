import type { LogLine } from './lines.ts';

const SERIES = [
  'seconds',
  'time',
  'fps',
  'videoMbps',
  'allowedMbps',
  'linkMbps',
  'scalePercent',
  'latencyMs',
  'bufferMs',
  'rttMs',
  'queueMs',
  'repairedPerSecond',
  'feedbackPerSecond',
] as const;

export type Series = (typeof SERIES)[number];

/** A projection's `stats` lines in order, as columns so that a month of them fits in memory. NaN is "not known". */
export class Samples {
  readonly columns = Object.fromEntries(SERIES.map((name) => [name, [] as number[]])) as Record<Series, number[]>;

  get length(): number {
    return this.columns.seconds.length;
  }

  /** `before` is the line before it, for the figures that a sender logs as running totals. */
  add(line: LogLine, before: LogLine | undefined): void {
    const { quality, retransmissions, seconds } = line;
    const period = (seconds ?? Number.NaN) - (before?.seconds ?? Number.NaN);
    const resent = (retransmissions ?? Number.NaN) - (before?.retransmissions ?? Number.NaN);
    const derived: Partial<Record<Series, number>> = {
      allowedMbps: (quality?.bitrate ?? Number.NaN) / 1e6,
      scalePercent: (quality?.scale ?? Number.NaN) * 100,
      repairedPerSecond: line.repairedPerSecond ?? Math.max(0, resent) / Math.max(period, 1),
    };
    const logged: Partial<Record<Series, number | null>> = line;
    for (const name of SERIES) this.columns[name].push(derived[name] ?? logged[name] ?? Number.NaN);
  }

  /** Adds those of `later` that come after its own last. */
  append(later: Samples): void {
    const first = later.indexAfter(this.columns.seconds.at(-1) ?? -1);
    for (const name of SERIES) this.columns[name] = this.columns[name].concat(later.columns[name].slice(first));
  }

  /** The first sample taken after `seconds`, or `length` if there is none. */
  indexAfter(seconds: number): number {
    let low = 0;
    let high = this.length;
    while (low < high) {
      const middle = (low + high) >> 1;
      if ((this.columns.seconds[middle] as number) > seconds) high = middle;
      else low = middle + 1;
    }
    return low;
  }

  /** The known values of the samples taken after `from`, and until `to`. */
  values(series: Series, from = -1, to = Number.POSITIVE_INFINITY): number[] {
    return this.columns[series].slice(this.indexAfter(from), this.indexAfter(to)).filter(Number.isFinite);
  }
}

export function meanOf(values: number[]): number | null {
  return values.length === 0 ? null : values.reduce((sum, value) => sum + value, 0) / values.length;
}

/** By nearest rank, from 0 for the least to 100 for the most. Null if there are no values. */
export function percentilesOf(values: number[]): (percent: number) => number | null {
  const sorted = Float64Array.from(values).sort();
  return (percent) => sorted[Math.max(0, Math.ceil((percent * sorted.length) / 100) - 1)] ?? null;
}
