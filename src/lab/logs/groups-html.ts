import { plural } from '../../base/words.ts';
import { COLOURS } from '../report/charts.ts';
import { html, type Markup } from '../report/markup.ts';
import { swatch } from '../report/page.ts';
import { describeGroups, GROUP_COLUMNS, type Group } from './groups.ts';
import { figureCells, figureTable } from './tables.ts';
import { roundUp } from './timeline-chart.ts';
import { formatDuration, formatNumber } from './wording.ts';

const PLOT = { left: 44, right: 490, top: 14, bottom: 194 } as const;
const PERCENTS = Array.from({ length: 100 }, (_, index) => index);

function colourOf(place: number): string {
  return COLOURS[place % COLOURS.length] as string;
}

/** A cumulative distribution for each group, up to its 99th percentile. */
function spreadChart(groups: Group[], series: keyof Group['spread'], title: string, unit: string): Markup {
  const limit = roundUp(Math.max(...groups.map(({ spread }) => spread[series](99) ?? 0)));
  const x = (value: number): number => PLOT.left + ((PLOT.right - PLOT.left) * value) / limit;
  const y = (percent: number): number => PLOT.bottom - ((PLOT.bottom - PLOT.top) * percent) / 100;
  const curves = groups.map(({ name, spread }, place) => {
    const points = PERCENTS.map((percent) => {
      const value = spread[series](percent);
      return value !== null && html`${x(value)},${y(percent)} `;
    });
    return html`<polyline class="curve" stroke="${colourOf(place)}" points="${points}"><title>${name}</title></polyline>`;
  });
  return html`<figure><figcaption>${title}: the share of seconds at or under each value</figcaption>
<svg viewBox="0 0 510 238" role="img" aria-label="The distribution of ${title}">
${[0, 50, 100].map((percent) => html`<path class="grid" d="M${PLOT.left} ${y(percent)}H${PLOT.right}"/><text x="${PLOT.left - 6}" y="${y(percent) + 4}" text-anchor="end">${percent}%</text>`)}
${[0, 0.5, 1].map((share) => html`<text x="${x(share * limit)}" y="${PLOT.bottom + 18}" text-anchor="middle">${formatNumber(share * limit)}</text>`)}
<text x="${x(limit / 2)}" y="234" text-anchor="middle">${unit}</text>${curves}</svg></figure>`;
}

export function groupsHtml(groups: Group[]): Markup {
  const rows = groups.map((group, place) => [
    html`${swatch(colourOf(place))}${group.name}`,
    html`${formatDuration(group.seconds)}<small>${plural(group.projections, 'projection')}</small>`,
    ...figureCells(GROUP_COLUMNS, group),
  ]);
  return html`<h2>Comparison</h2><p class="outcome">${describeGroups(groups)}</p>
<p class="dim">Projections may differ in what was shown, and in what the air was like at the time. For a fair trial, use tackcast ab.</p>
${figureTable(['', 'Length'], GROUP_COLUMNS, rows)}
<div class="pair bars">${spreadChart(groups, 'latencyMs', 'Latency', 'ms')}${spreadChart(groups, 'videoMbps', 'Bitrate', 'Mbit/s')}</div>`;
}
