import { ratesOf, runsByArm, spreadOf } from '../ab/analysis.ts';
import type { Results, Run } from '../ab/results.ts';
import { html, type Markup } from './markup.ts';

/** Okabe and Ito's colours, which people with any common colour blindness can tell apart. */
export const COLOURS = ['#009e73', '#d55e00', '#0072b2', '#cc79a7', '#e69f00', '#56b4e9', '#555555'];
const PLOT = { left: 44, right: 500, top: 14, bottom: 214 } as const;

export function colourOf({ setup }: Results, arm: string): string {
  return COLOURS[setup.arms.indexOf(arm) % COLOURS.length] as string;
}

/** A percentage against bitrate: each arm's median, with a bar over its rounds. */
export function rateChart(results: Results, title: string, percentOf: (run: Run) => number): Markup {
  const { arms } = results.setup;
  const rates = ratesOf(results.runs);
  const [least, most] = [rates[0] ?? 0, rates.at(-1) ?? 0];
  const top = [2, 4, 10, 20, 40, 60, 80].find((limit) => results.runs.every((run) => percentOf(run) <= limit)) ?? 100;
  const x = (rate: number): number =>
    PLOT.left + (PLOT.right - PLOT.left) * (most > least ? 0.1 + (0.8 * (rate - least)) / (most - least) : 0.5);
  const y = (percent: number): number => PLOT.bottom - ((PLOT.bottom - PLOT.top) * percent) / top;

  const series = arms.map((arm, place) => {
    // Side by side, so that arms which tie do not hide each other.
    const shift = (place - (arms.length - 1) / 2) * (rates.length > 1 ? 8 : 30);
    const points = rates.flatMap((rate) => {
      const spread = spreadOf((new Map(runsByArm(results, rate)).get(arm) ?? []).map(percentOf));
      return spread ? [{ at: x(rate) + shift, ...spread }] : [];
    });
    return html`<g stroke="${colourOf(results, arm)}" fill="${colourOf(results, arm)}" stroke-width="2">
      <polyline fill="none" points="${points.map(({ at, median }) => html`${at},${y(median)} `)}"/>
      ${points.map((point) => html`<path d="M${point.at} ${y(point.least)}V${y(point.most)}"/><circle cx="${point.at}" cy="${y(point.median)}" r="3.5"><title>${arm}: ${point.median}%</title></circle>`)}
    </g>`;
  });
  return html`<figure><figcaption>${title}</figcaption><svg viewBox="0 0 510 258" role="img" aria-label="${title}, against bitrate">
    ${[0, top / 2, top].map((percent) => html`<path class="grid" d="M${PLOT.left} ${y(percent)}H${PLOT.right}"/><text x="${PLOT.left - 6}" y="${y(percent) + 4}" text-anchor="end">${percent}%</text>`)}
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
