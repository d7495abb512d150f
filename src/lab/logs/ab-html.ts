import { spreadOf } from '../ab/analysis.ts';
import type { Run } from '../ab/results.ts';
import { COLOURS, timelineBar } from '../report/charts.ts';
import { type Column, cellOf } from '../report/columns.ts';
import { html, type Markup } from '../report/markup.ts';
import { swatch } from '../report/page.ts';
import { rateTitle } from '../report/verdicts.ts';
import { type AbRow, abColumns, abRows, abSettings, abVerdicts } from './ab-comparison.ts';
import type { AbRun } from './inputs.ts';
import { figureTable, notes } from './tables.ts';

function colourOf(place: number): string {
  return COLOURS[place % COLOURS.length] as string;
}

function folderName(name: string, place: number): Markup {
  return html`${swatch(colourOf(place))}${name}`;
}

/** Each median has a bar under it, as a share of its column's largest. */
function loadTable(rows: AbRow[]): Markup {
  const columns = abColumns(rows);
  const medianOf = (column: Column, runs: Run[]): number => spreadOf(runs.map(column.of))?.median ?? 0;
  const largest = columns.map((column) => Math.max(...rows.map(({ runs }) => medianOf(column, runs))));
  const cells = rows.map(({ label, folder, place, runs }) => {
    const medians = columns.map((column, index) => {
      const { median, range } = cellOf(column, runs);
      const width = (100 * medianOf(column, runs)) / (largest[index] || 1);
      return html`${median}<div class="meter" style="width: ${width}%; background: ${colourOf(place)}"></div><small>${range.replace('-', '–')}</small>`;
    });
    return [html`<b>${label}</b><small>${folderName(folder, place)}</small>`, ...medians];
  });
  return html`<div class="compact">${figureTable(['Arm and run'], columns, cells)}</div>`;
}

function figures(abRuns: AbRun[]): Markup[] {
  const rows = abRows(abRuns);
  return [...new Set(rows.map(({ load }) => load))].map(
    (load) => html`<h3>${load}</h3>${loadTable(rows.filter((row) => row.load === load))}`,
  );
}

function setups(abRuns: AbRun[]): Markup {
  const settings = abSettings(abRuns);
  const rows = abRuns.map(({ name }, place) => [
    folderName(name, place),
    ...settings.map(({ values, differs }) => (differs ? html`<mark>${values[place]}</mark>` : html`${values[place]}`)),
  ]);
  const key = settings.some(({ differs }) => differs)
    ? 'What differs between the runs is marked.'
    : 'The runs were set up alike.';
  return html`<h3>Set-up</h3>${abRuns.length > 1 && html`<p class="dim">${key}</p>`}
${figureTable(['Run', ...settings.map(({ name }) => name)], [], rows)}`;
}

function details({ name, results }: AbRun): Markup {
  const tradeOffs = (results.quality ?? []).flatMap((verdict) => verdict.tradeOffs);
  const timelines = results.runs.map(
    (run) =>
      html`<span>${run.arm}, ${rateTitle(results, run.rate)}, round ${run.round}${run.error && ' (failed)'}</span>${timelineBar(run)}`,
  );
  return html`<h3>${name}</h3><p class="dim">Started ${results.startedAt}</p>${tradeOffs.map((text) => html`<p>${text}</p>`)}${notes(results.notes)}<pre>${results.command}</pre>
<details><summary>Each trial’s timeline</summary>
<p class="legend"><span>${swatch('#17202a')}Stalled</span><span>${swatch('#d55e00')}Damaged</span></p>
<div class="timelines">${timelines}</div></details>`;
}

export function abHtml(abRuns: AbRun[]): Markup {
  const verdicts = abRuns.map(
    ({ name, results }, place) =>
      html`<dt>${folderName(name, place)}</dt><dd>${abVerdicts(results).map((text) => html`<div>${text}</div>`)}</dd>`,
  );
  return html`<h2>${abRuns.length > 1 ? 'The A/B runs compared' : 'The A/B run'}</h2><dl class="outcome">${verdicts}</dl>
${setups(abRuns)}
${figures(abRuns)}<p class="dim">Figures are medians over the rounds, with their ranges beneath.</p>
${abRuns.map(details)}`;
}
