import { runsByArm } from '../ab/analysis.ts';
import type { Results, Run } from '../ab/results.ts';
import { cellOf, columnsFor, labelOf } from './columns.ts';
import { findingsAt, rateTitle, unfinished } from './verdicts.ts';

/** The first column to the left, and the others to the right. */
export function alignTable(rows: string[][]): string {
  const widths = (rows[0] ?? []).map((_, column) => Math.max(...rows.map((row) => row[column]?.length ?? 0)));
  const align = (cell: string, column: number): string =>
    column === 0 ? cell.padEnd(widths[0] ?? 0) : cell.padStart(widths[column] ?? 0);
  return rows.map((row) => row.map(align).join('  ').trimEnd()).join('\n');
}

export function textReport(results: Results): string {
  const columns = columnsFor(results.runs);
  const tables = results.verdicts.map(({ rate }) => {
    const rows = runsByArm(results, rate).flatMap(([arm, runs]) => {
      const cells = columns.map((column) => cellOf(column, runs));
      const ranges = cells.map(({ range }) => range && `(${range})`);
      return [
        [labelOf(arm, runs), ...cells.map(({ median }) => median)],
        ...(ranges.some(Boolean) ? [['', ...ranges]] : []),
      ];
    });
    const head = [
      [rateTitle(results, rate), ...columns.map(({ title }) => title)],
      ['', ...columns.map(({ unit }) => unit)],
    ];
    const findings = findingsAt(results, rate).map(({ label, text }) => `${label}: ${text}`);
    return `${alignTable([...head, ...rows])}\n\n${findings.join('\n')}`;
  });
  const key = `Medians over the rounds, with their ranges in brackets. Spoiled is stalled, never played or damaged.${results.setup.link ? ' The link is emulated.' : ''}`;
  const notes = [key, unfinished(results) ?? [], results.notes.map((note) => `Note: ${note}`)].flat();
  return [...tables, notes.join('\n')].join('\n\n');
}

const CSV_FIELDS: Record<string, (run: Run) => string | number | null> = {
  arm: (run) => run.arm,
  rate: (run) => run.rate,
  round: (run) => run.round,
  transport: (run) => run.transport,
  controller: (run) => run.controller,
  seconds: (run) => run.seconds,
  played: (run) => run.frames.played,
  damaged: (run) => run.frames.damaged,
  skipped: (run) => run.frames.skipped,
  rebufferRatio: (run) => run.rebufferRatio,
  stalls: (run) => run.stalls,
  freezes: (run) => run.freezes,
  macroblockEvents: (run) => run.macroblockEvents,
  latencyP50Ms: (run) => run.latencyMs.p50,
  latencyP99Ms: (run) => run.latencyMs.p99,
  videoMbps: (run) => run.videoMbps,
  feedbackPerSecond: (run) => run.feedbackPerSecond,
  clipRate: (run) => run.clipRate,
  error: (run) => run.error,
  psnr: (run) => run.psnr ?? null,
  psnrP10: (run) => run.psnrP10 ?? null,
  frozenRatio: (run) => run.frozenRatio ?? null,
};

function csvCell(value: string | number | null): string {
  if (typeof value !== 'string') return String(value ?? '');
  // A spreadsheet would run text that starts like a formula.
  const text = value.replace(/^[=+\-@\t\r]/, "'$&");
  return /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

export function csvOf(rows: (string | number | null)[][]): string {
  return rows.map((row) => `${row.map(csvCell).join(',')}\n`).join('');
}

export function csvReport({ runs }: Results): string {
  return csvOf([Object.keys(CSV_FIELDS), ...runs.map((run) => Object.values(CSV_FIELDS).map((field) => field(run)))]);
}
