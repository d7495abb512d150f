import { COLOURS } from '../report/charts.ts';
import { html, type Markup } from '../report/markup.ts';
import type { Curve, Lane } from './lanes.ts';
import { clockAt, type LoggedProjection } from './projections.ts';
import { meanOf, percentilesOf } from './samples.ts';
import type { Span } from './track.ts';
import { lengthOf, type Trouble, within } from './trouble.ts';
import { formatClock, formatDate, formatDuration, formatNumber, formatPosition } from './wording.ts';

const PLOT = { left: 84, right: 1050, width: 1080 } as const;
const HEIGHT = { axis: 36, strip: 30, leastBar: 3, title: 28, lane: 58 } as const;
/** Two pixels each, however long the projection. */
const MAX_BINS = 480;
/** The columns that give their figures under the pointer. */
const MAX_READINGS = 60;
/** In seconds. A `stats` line may be late by this much before its curve is broken. */
const MAX_GAP = 3;
const TICK_SECONDS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200, 86_400];
const MAX_TICKS = 12;
const CURVE_COLOURS = [COLOURS[2], COLOURS[4]];
const STRIPS: Record<keyof Trouble, string> = { stalled: 'Stalled', damaged: 'Damaged', away: 'No contact' };

interface Bin {
  at: number;
  mean: number;
  least: number;
  most: number;
}

export interface Timeline {
  projection: LoggedProjection;
  lanes: Lane[];
  trouble: Trouble;
}

function xOf({ from, to }: Span, seconds: number): number {
  return PLOT.left + ((PLOT.right - PLOT.left) * (seconds - from)) / (to - from);
}

/** At most `count` slices, of whole seconds each. */
function slicesOf({ from, to }: Span, count: number): Span[] {
  const length = Math.ceil((to - from) / count);
  return Array.from({ length: Math.ceil((to - from) / length) }, (_, index) => ({
    from: from + index * length,
    to: Math.min(to, from + (index + 1) * length),
  }));
}

/** The curve's unbroken stretches. A bin keeps its extremes, so that one bad second in an hour still shows. */
function stretchesOf({ samples, series }: Curve, window: Span): Bin[][] {
  const stretches: Bin[][] = [];
  let reached = Number.NEGATIVE_INFINITY;
  for (const { from, to } of slicesOf(window, MAX_BINS)) {
    const values = samples.values(series, from, to);
    const mean = meanOf(values);
    if (mean === null) continue;
    if (from - reached >= MAX_GAP) stretches.push([]);
    reached = to;
    const least = values.reduce((a, b) => Math.min(a, b));
    const most = values.reduce((a, b) => Math.max(a, b));
    // A `stats` line is of the second before it.
    const at = Math.max(window.from, (meanOf(samples.values('seconds', from, to)) as number) - 0.5);
    stretches.at(-1)?.push({ at, mean, least, most });
  }
  return stretches;
}

/** The least round number that is no less than `value`. */
export function roundUp(value: number): number {
  if (value <= 0) return 1;
  const power = 10 ** Math.floor(Math.log10(value));
  return power * ([1, 1.5, 2, 3, 4, 6, 8].find((step) => step * power >= value) ?? 10);
}

function laneChart({ title, unit, curves }: Lane, window: Span, offset: number): Markup {
  const drawn = curves.map((curve) => stretchesOf(curve, window));
  const peaks = drawn.map((stretches) => percentilesOf(stretches.flat().map(({ most }) => most)));
  const highest = (percent: number): number => Math.max(...peaks.map((peak) => peak(percent) ?? 0));
  // One outage's peak must not flatten the rest of the hour.
  const limit = roundUp(Math.min(highest(100), 4 * highest(95) || highest(100)));
  const top = offset + HEIGHT.title;
  const bottom = top + HEIGHT.lane;
  const point = (at: number, value: number): string =>
    `${xOf(window, at).toFixed(1)},${(bottom - HEIGHT.lane * Math.max(0, Math.min(1, value / limit))).toFixed(1)}`;

  const paths = drawn.map((stretches, place) => {
    const lines = stretches.map((bins) => `M${bins.map(({ at, mean }) => point(at, mean)).join(' ')}h0`);
    const bands = stretches.map((bins) => {
      const upper = bins.map(({ at, most }) => point(at, most));
      const lower = bins.map(({ at, least }) => point(at, least)).reverse();
      return `M${[...upper, ...lower].join(' ')}z`;
    });
    const colour = CURVE_COLOURS[place];
    return html`<path class="band" fill="${colour}" d="${bands}"/><path class="curve" stroke="${colour}" d="${lines}"/>`;
  });
  const key = curves.map(
    ({ name }, place) => html`<tspan dx="12" fill="${CURVE_COLOURS[place]}">●</tspan><tspan dx="3">${name}</tspan>`,
  );
  return html`<text x="${PLOT.left}" y="${top - 7}"><tspan class="lane">${title}, ${unit}</tspan>${key}</text>
${highest(100) > limit && html`<text x="${PLOT.right}" y="${top - 7}" text-anchor="end">Off the scale: up to ${formatNumber(highest(100))}</text>`}
<path class="grid" d="M${PLOT.left} ${top}H${PLOT.right}M${PLOT.left} ${bottom}H${PLOT.right}"/>
<text x="${PLOT.left - 6}" y="${top + 8}" text-anchor="end">${formatNumber(limit)}</text>
<text x="${PLOT.left - 6}" y="${bottom}" text-anchor="end">0</text>${paths.reverse()}`;
}

/** A bar's height is the share of its time that was affected, or a busy hour would look like one long stall. */
function strip(kind: keyof Trouble, spans: Span[], window: Span, top: number): Markup {
  const binSeconds = (window.to - window.from) / MAX_BINS;
  const shares = new Array<number>(MAX_BINS).fill(0);
  for (const span of within(spans, window)) {
    const from = (span.from - window.from) / binSeconds;
    const to = Math.min(MAX_BINS, (span.to - window.from) / binSeconds);
    for (let bin = Math.floor(from); bin < to; bin++)
      shares[bin] = (shares[bin] ?? 0) + Math.min(to, bin + 1) - Math.max(from, bin);
  }
  const width = PLOT.right - PLOT.left;
  const height = HEIGHT.strip - 4;
  const bars = shares.map((share, bin) => {
    const left = PLOT.left + (width * bin) / MAX_BINS;
    const rise = Math.max(HEIGHT.leastBar, share * height);
    return share > 0 && html`M${left} ${top + height}v${-rise}h${width / MAX_BINS}v${rise}z`;
  });
  return html`<text x="${PLOT.left - 6}" y="${top + height / 2 + 4}" text-anchor="end">${STRIPS[kind]}</text>
<rect class="clean" x="${PLOT.left}" y="${top}" width="${width}" height="${height}"/>
<path class="${kind}" shape-rendering="crispEdges" d="${bars}"/>`;
}

function axis(projection: LoggedProjection, window: Span, bottom: number): Markup[] {
  const least = (window.to - window.from) / MAX_TICKS;
  const step = TICK_SECONDS.find((seconds) => seconds >= least) ?? 86_400 * Math.ceil(least / 86_400);
  const first = Math.ceil(window.from / step);
  return Array.from({ length: Math.floor(window.to / step) - first + 1 }, (_, index) => {
    const at = (first + index) * step;
    const x = xOf(window, at);
    const clock = clockAt(projection, at);
    return html`<path class="grid" d="M${x} ${HEIGHT.axis - 4}V${bottom}"/>
<text x="${x}" y="12" text-anchor="middle"><tspan class="lane">${formatPosition(at)}</tspan></text>
<text x="${x}" y="27" text-anchor="middle">${step < 10_800 ? formatClock(clock) : formatDate(clock).slice(5, -3)}</text>`;
  });
}

function readings({ projection, lanes, trouble }: Timeline, window: Span, bottom: number): Markup[] {
  return slicesOf(window, MAX_READINGS).map((slice) => {
    const stalled = projection.receiver ? lengthOf(within(trouble.stalled, slice)) : 0;
    const means = lanes.flatMap(({ title, unit, curves }) =>
      curves.flatMap(({ name, samples, series }) => {
        const mean = meanOf(samples.values(series, slice.from, slice.to));
        return mean === null ? [] : [`${title}, ${name}: ${formatNumber(mean)} ${unit}`];
      }),
    );
    const when = `${formatPosition(slice.from)} to ${formatPosition(slice.to)}, at ${formatClock(clockAt(projection, slice.from))}`;
    const lines = [when, ...(stalled > 0 ? [`Stalled: ${formatDuration(stalled)}`] : []), ...means];
    const left = xOf(window, slice.from);
    return html`<rect class="reading" x="${left}" y="${HEIGHT.axis}" width="${xOf(window, slice.to) - left}" height="${bottom - HEIGHT.axis}"><title>${lines.join('\n')}</title></rect>`;
  });
}

/** `window` of a projection from left to right: when the picture suffered, and under that each figure. */
export function timelineChart(timeline: Timeline, window: Span): Markup {
  const { projection, lanes, trouble } = timeline;
  const kinds = (['stalled', 'damaged', 'away'] as const).filter(
    (kind) => kind === 'stalled' || trouble[kind].length > 0,
  );
  const laneTop = (place: number): number =>
    HEIGHT.axis + kinds.length * HEIGHT.strip + place * (HEIGHT.title + HEIGHT.lane);
  const bottom = laneTop(lanes.length);
  return html`<div class="scroll"><svg class="lanes" viewBox="0 0 ${PLOT.width} ${bottom + 6}" role="img" aria-label="Projection ${projection.number}, from ${formatPosition(window.from)} to ${formatPosition(window.to)}">
${axis(projection, window, bottom)}
${kinds.map((kind, place) => strip(kind, trouble[kind], window, HEIGHT.axis + place * HEIGHT.strip))}
${lanes.map((lane, place) => laneChart(lane, window, laneTop(place)))}
${readings(timeline, window, bottom)}</svg></div>`;
}
