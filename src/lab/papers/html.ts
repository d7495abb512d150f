import { COLOURS } from '../report/charts.ts';
import { html, type Markup } from '../report/markup.ts';
import { reportPage, swatch } from '../report/page.ts';
import type { Chart } from './experiment.ts';
import { commandFor, type LabResults, type LabRun, methodOf, unfinishedNote } from './results.ts';
import type { Outcome } from './runner.ts';
import { PAPER_HEADING } from './terminal-table.ts';
import { barsOf, gridOf } from './text.ts';

const PLOT = { left: 100, right: 450, top: 18, bar: 13, gap: 8 } as const;
/** Headings are far wider than their figures, and on one line they would push the last columns off the page. */
const HEADING_STYLE = 'white-space: normal; vertical-align: bottom';

function barChart(outcome: Outcome, chart: Chart): Markup {
  const bars = barsOf(outcome, chart);
  const least = Math.min(0, ...bars.map((bar) => bar.least));
  const most = Math.max(chart.paper?.value ?? 0, ...bars.map((bar) => bar.most)) || 1;
  const x = (value: number): number => PLOT.left + ((PLOT.right - PLOT.left) * (value - least)) / (most - least);
  const rows = outcome.rows.map(({ label }) => label);
  const bottom = PLOT.top + PLOT.bar * bars.length + PLOT.gap * rows.length;
  const drawn = bars.map((bar, at) => {
    const y = PLOT.top + PLOT.bar * at + PLOT.gap * rows.indexOf(bar.row);
    const colour = COLOURS[bar.series % COLOURS.length];
    const box = (from: number, to: number, opacity: number): Markup =>
      html`<rect x="${x(Math.min(from, to))}" y="${y}" width="${Math.abs(x(to) - x(from))}" height="${PLOT.bar - 2}" fill="${colour}" fill-opacity="${opacity}" stroke="${colour}"/>`;
    return html`${bars[at - 1]?.row !== bar.row && html`<text x="${PLOT.left - 8}" y="${y + 10}" text-anchor="end">${bar.row}</text>`}
      ${box(0, bar.least, bar.paper ? 0 : 1)}${bar.most > bar.least && box(bar.least, bar.most, 0.25)}
      <text x="${x(Math.max(0, bar.most)) + 5}" y="${y + 10}">${bar.text}</text>`;
  });
  const line =
    chart.paper &&
    html`<path d="M${x(chart.paper.value)} ${PLOT.top - 4}V${bottom}" stroke="#17202a" stroke-dasharray="4 3"/>
      <text x="${x(chart.paper.value)}" y="11" text-anchor="end">Paper: ${chart.paper.label}</text>`;
  const key =
    chart.columns.length > 1 &&
    chart.columns.map((title, at) => html`<span>${swatch(COLOURS[at % COLOURS.length] ?? '')}${title}</span> `);
  return html`<figure><figcaption>${chart.title}${bars.some(({ paper }) => paper) && '. Hollow bars are the paper’s.'}</figcaption>
    <p class="legend">${key}</p><svg viewBox="0 0 510 ${bottom}" role="img" aria-label="${chart.title}">${drawn}${line}</svg></figure>`;
}

function section(outcome: Outcome, run: LabRun): Markup {
  const [head = [], ...rows] = gridOf(outcome);
  const claims = outcome.claims.map(
    ({ claim, paper, ours, agrees, cause }) =>
      html`<p class="${!agrees && 'note'}"><b>${agrees ? 'Agrees' : 'Differs'}:</b> ${claim}. Paper: ${paper}. Ours: ${ours}.${cause && ` Likely cause: ${cause}`}</p>`,
  );
  const terms = outcome.terms.map(({ term, meaning }) => html`<dt>${term}</dt><dd>${meaning}</dd>`);
  return html`<h2 id="${outcome.name}">${outcome.title}</h2>
    <p class="dim">${outcome.source}. ${outcome.setup}</p>
    <p class="dim">To repeat it: <code>${commandFor(outcome.name, run)}</code></p>${claims}
    <div class="scroll"><table><tr>${head.map((title) => html`<th style="${HEADING_STYLE}">${title}</th>`)}</tr>
    ${rows.map(([label, ...cells]) => html`<tr><th>${label}</th>${cells.map((cell, at) => html`<td class="${head[at + 1] === PAPER_HEADING && 'dim'}">${cell}</td>`)}</tr>`)}</table></div>
    ${terms.length > 0 && html`<dl>${terms}</dl>`}
    <div class="pair bars">${outcome.charts.map((chart) => barChart(outcome, chart))}</div>`;
}

export function resultsHtml(results: LabResults): string {
  const mark = results.complete ? '' : ' (unfinished)';
  const commands = results.missing.map((name) => commandFor(name, results)).join('\n');
  const unfinished =
    !results.complete &&
    html`<p class="note">${unfinishedNote(results)}</p><details><summary>The commands that run the rest</summary><pre>${commands}</pre></details>`;
  return reportPage(
    `tackcast lab${mark}`,
    html`<h1>The papers’ experiments${mark}</h1>${unfinished}<p class="dim">${methodOf(results)}</p>
    ${results.experiments.map((outcome) => section(outcome, results))}`,
  );
}
