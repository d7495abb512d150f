import { ratesOf, runsByArm, spreadOf } from '../ab/analysis.ts';
import type { Results, Run } from '../ab/results.ts';
import { type Column, labelOf } from './columns.ts';
import { html, type Markup } from './markup.ts';

/** Okabe and Ito's colours, which people with any common colour blindness can tell apart. */
export const COLOURS = ['#009e73', '#d55e00', '#0072b2', '#cc79a7', '#e69f00', '#56b4e9', '#555555'];
const PLOT = { left: 44, right: 500, top: 14, bottom: 214 } as const;
const BARS = { left: 140, right: 460, row: 24 } as const;

export function colourOf({ setup }: Results, arm: string): string {
  return COLOURS[setup.arms.indexOf(arm) % COLOURS.length] as string;
}

/** From 0 to a round number that is over every run's figure. */
function scaleOf({ runs }: Results, column: Column): number {
  const most = Math.max(1, ...runs.map((run) => column.of(run) ?? 0));
  const decade = 10 ** Math.floor(Math.log10(most));
  return decade * ([2, 4, 5, 6, 8].find((step) => most <= step * decade) ?? 10);
}

/** One figure at one rate: a bar to each arm's median, with a line over its rounds. */
export function armChart(results: Results, rate: number, title: string, column: Column): Markup {
  const arms = runsByArm(results, rate);
  const x = (value: number): number => BARS.left + ((BARS.right - BARS.left) * value) / scaleOf(results, column);
  const rows = arms.map(([arm, runs], place) => {
    const [spread, y] = [spreadOf(runs.map(column.of)), (place + 0.5) * BARS.row];
    const bar =
      spread &&
      html`<path stroke="${colourOf(results, arm)}" stroke-width="16" d="M${BARS.left} ${y}H${x(spread.median)}"/><path stroke="#17202a" d="M${x(spread.least)} ${y}H${x(spread.most)}"/>`;
    return html`<text x="${BARS.left - 8}" y="${y + 4}" text-anchor="end">${labelOf(arm, runs)}</text>${bar}<text x="${x(spread?.most ?? 0) + 6}" y="${y + 4}">${spread?.median.toFixed(column.decimals) ?? 'not known'}</text>`;
  });
  return html`<figure><figcaption>${title}</figcaption><svg viewBox="0 0 510 ${arms.length * BARS.row}" role="img" aria-label="${title}">${rows}</svg></figure>`;
}

/** One figure against bitrate: each arm's median, with a bar over its rounds. */
export function rateChart(results: Results, title: string, column: Column, unit: string): Markup {
  const { arms } = results.setup;
  const rates = ratesOf(results.runs);
  const [least, most] = [rates[0] ?? 0, rates.at(-1) ?? 0];
  const top = scaleOf(results, column);
  const x = (rate: number): number =>
    PLOT.left + (PLOT.right - PLOT.left) * (most > least ? 0.1 + (0.8 * (rate - least)) / (most - least) : 0.5);
  const y = (value: number): number => PLOT.bottom - ((PLOT.bottom - PLOT.top) * value) / top;

  const series = arms.map((arm, place) => {
    // Side by side, so that arms which tie do not hide each other.
    const shift = (place - (arms.length - 1) / 2) * (rates.length > 1 ? 8 : 30);
    const points = rates.flatMap((rate) => {
      const spread = spreadOf((new Map(runsByArm(results, rate)).get(arm) ?? []).map(column.of));
      return spread ? [{ at: x(rate) + shift, ...spread }] : [];
    });
    return html`<g stroke="${colourOf(results, arm)}" fill="${colourOf(results, arm)}" stroke-width="2">
      <polyline fill="none" points="${points.map(({ at, median }) => html`${at},${y(median)} `)}"/>
      ${points.map((point) => html`<path d="M${point.at} ${y(point.least)}V${y(point.most)}"/><circle cx="${point.at}" cy="${y(point.median)}" r="3.5"><title>${arm}: ${point.median}${unit}</title></circle>`)}
    </g>`;
  });
  return html`<figure><figcaption>${title}</figcaption><svg viewBox="0 0 510 258" role="img" aria-label="${title}, against bitrate">
    ${[0, top / 2, top].map((value) => html`<path class="grid" d="M${PLOT.left} ${y(value)}H${PLOT.right}"/><text x="${PLOT.left - 6}" y="${y(value) + 4}" text-anchor="end">${value}${unit}</text>`)}
    ${rates.map((rate) => html`<text x="${x(rate)}" y="${PLOT.bottom + 20}" text-anchor="middle">${rate / 1e6}</text>`)}
    <text x="${(PLOT.left + PLOT.right) / 2}" y="254" text-anchor="middle">Bitrate, Mbit/s</text>${series}
  </svg></figure>`;
}

/** One trial from left to right: stalls above, and damage below. */
export function timelineBar({ timeline }: Run): Markup {
  const lane = (shares: number[], top: number, name: string): Markup => {
    const marks = shares.map((share, bin) => share > 0 && html`M${bin} ${top}h${Math.max(0.4, share)}v1H${bin}z`);
    return html`<path class="${name}" d="${marks}"/>`;
  };
  return html`<svg class="timeline" viewBox="0 0 ${timeline.stalled.length} 2" preserveAspectRatio="none" shape-rendering="crispEdges" role="img" aria-label="Stalls and damage over time">${lane(timeline.stalled, 0, 'stalled')}${lane(timeline.damaged, 1, 'damaged')}</svg>`;
}
