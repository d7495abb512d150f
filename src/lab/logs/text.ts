import { plural } from '../../base/words.ts';
import { cellOf } from '../report/columns.ts';
import { alignTable } from '../report/text.ts';
import { abColumns, abRows, abVerdicts } from './ab-comparison.ts';
import { describeGroups, type Entry, GROUP_COLUMNS, type Group } from './groups.ts';
import type { AbRun } from './inputs.ts';
import type { Report } from './report.ts';
import { figureCells } from './tables.ts';
import { describeEnds, describeOutcome, formatDate } from './wording.ts';

/** A terminal's screenful. */
const MAX_PROJECTIONS = 10;

function table(columns: { title: string; unit: string }[], rows: string[][]): string {
  return alignTable([['', ...columns.map(({ title }) => title)], ['', ...columns.map(({ unit }) => unit)], ...rows]);
}

function projectionsText(entries: Entry[]): string {
  const lines = entries.slice(-MAX_PROJECTIONS).map(({ projection, figures }) => {
    const ending = figures.error ? ', failed' : figures.complete ? '' : ', with no end logged';
    return `${formatDate(projection.main.first.time)}, ${describeEnds(figures)}${ending}\n  ${describeOutcome(figures)}`;
  });
  if (lines.length < entries.length)
    lines.unshift(`The last ${lines.length} of ${plural(entries.length, 'projection')}:`);
  return lines.join('\n');
}

function groupsText(groups: Group[]): string {
  const rows = groups.map((group) => [group.name, ...figureCells(GROUP_COLUMNS, group)]);
  return `${table(GROUP_COLUMNS, rows)}\n${describeGroups(groups)}`;
}

function abText(abRuns: AbRun[]): string {
  const rows = abRows(abRuns);
  const columns = abColumns(rows);
  const cells = rows.map(({ load, label, folder, runs }) => [
    `${load}, ${label}, ${folder}`,
    ...columns.map((column) => cellOf(column, runs).median),
  ]);
  const verdicts = abRuns.flatMap(({ name, results }) => abVerdicts(results).map((text) => `${name}, ${text}`));
  return [table(columns, cells), ...verdicts].join('\n');
}

export function textReport({ entries, groups, abRuns, caveats }: Report): string {
  const parts = [
    projectionsText(entries),
    groups.length > 0 && groupsText(groups),
    abRuns.length > 0 && abText(abRuns),
    caveats.map((caveat) => `Note: ${caveat}`).join('\n'),
  ];
  return parts.filter(Boolean).join('\n\n');
}
