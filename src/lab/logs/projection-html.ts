import { plural } from '../../base/words.ts';
import { html, type Markup } from '../report/markup.ts';
import type { Figures } from './figures.ts';
import { lanesOf } from './lanes.ts';
import { clockAt, type LoggedProjection } from './projections.ts';
import { percentilesOf } from './samples.ts';
import { figureCells, figureTable, notes, PROJECTION_COLUMNS } from './tables.ts';
import { type Timeline, timelineChart } from './timeline-chart.ts';
import type { Span } from './track.ts';
import { lengthOf, troubleOf, within, worstMinutes } from './trouble.ts';
import {
  describeEnds,
  describeEvent,
  describeOutcome,
  formatClock,
  formatDate,
  formatDuration,
  formatNumber,
  formatPosition,
} from './wording.ts';

const CLOSE_UPS = 5;
/** In seconds. A shorter projection's own timeline is close enough. */
const LEAST_FOR_CLOSE_UPS = 180;
const MAX_EVENTS = 200;
/** In seconds: more than a buffer and a slow start account for. */
const SUMMARY_SHORTFALL = 15;

function caveatsOf({ main, receiver, from, to }: LoggedProjection, { complete, error, seconds }: Figures): string[] {
  const caveats = [
    error && `The sender failed: ${error}`,
    !complete &&
      !error &&
      'Its end is not in the log: it was cut short, or is still running. The figures are those of its lines so far.',
    from > 0 && `The log begins ${formatDuration(from)} into it.`,
    main.opening?.continues && 'It continues an earlier projection, after a restart or a long outage.',
    complete &&
      to - seconds > SUMMARY_SHORTFALL &&
      `The figures are the receiver’s summary, which covers ${formatDuration(seconds)} of the ${formatDuration(to)} that were sent.`,
    !receiver &&
      'A sender’s log tells when it heard of a stall, but not how long that lasted. Add the receiver’s log to see both.',
  ];
  return caveats.filter((caveat) => typeof caveat === 'string');
}

function describeSetup({ main, sender, receiver }: LoggedProjection): string {
  const { width, height, fps, source } = main.opening ?? main.summary ?? {};
  const format = width && height && fps && `${width}×${height} at ${formatNumber(fps)} fps`;
  const logs = [receiver, sender].flatMap((track) => (track ? [`the ${track.end}’s log ${track.log}`] : []));
  return `${[formatDate(main.first.time), source, format].filter(Boolean).join(', ')}. From ${logs.join(' and ')}.`;
}

function describeTrouble({ projection, trouble }: Timeline, window: Span): string {
  const lasting = (what: string, spans: Span[]): string[] => {
    const seconds = lengthOf(within(spans, window));
    return seconds > 0 ? [`${what} for ${formatDuration(seconds)}`] : [];
  };
  return [
    ...lasting(projection.receiver ? 'stalled' : 'stalls were reported', trouble.stalled),
    ...lasting('damaged', trouble.damaged),
    ...lasting('no contact', trouble.away),
  ].join(', ');
}

/** Each figure at its worst in the window, beside what it usually was. */
function extremesTable({ lanes }: Timeline, window: Span, usual: (number | null)[][]): Markup {
  const format = (value: number | null | undefined): string => (typeof value === 'number' ? formatNumber(value) : '-');
  const columns = lanes.flatMap(({ title, unit, curves }) =>
    curves.map(({ name }, place) => ({
      title: place === 0 ? title : name.replace(/^./, (first) => first.toUpperCase()),
      unit,
    })),
  );
  const worst = lanes.flatMap(({ curves }) =>
    curves.map(({ samples, series, worst }) =>
      percentilesOf(samples.values(series, window.from, window.to))(worst === 'least' ? 0 : 100),
    ),
  );
  return figureTable([''], columns, [
    ['Worst second here', ...worst.map(format)],
    ['Median of all', ...usual.flat().map(format)],
  ]);
}

function closeUps(timeline: Timeline): Markup | false {
  const { projection, trouble, lanes } = timeline;
  if (projection.to - projection.from < LEAST_FOR_CLOSE_UPS) return false;
  const usual = lanes.map(({ curves }) =>
    curves.map(({ samples, series }) => percentilesOf(samples.values(series))(50)),
  );
  const minutes = worstMinutes(trouble, projection, CLOSE_UPS).map(
    (window) => html`<details><summary><b>${formatPosition(window.from)} to ${formatPosition(window.to)}</b>,
at ${formatClock(clockAt(projection, window.from))}: ${describeTrouble(timeline, window)}</summary>
${timelineChart(timeline, window)}${extremesTable(timeline, window, usual)}</details>`,
  );
  return minutes.length > 0 && html`<h3>The worst minutes</h3>${minutes}`;
}

function events({ sender, receiver, to }: LoggedProjection): Markup | false {
  const all = [...(receiver?.notes ?? []), ...(sender?.notes ?? [])].sort((a, b) => a.at - b.at);
  const rows = all
    .slice(0, MAX_EVENTS)
    .map(
      ({ at, line }) =>
        html`<dt>${formatPosition(Math.min(at, to))}, at ${formatClock(line.time)}</dt><dd>${describeEvent(line)}</dd>`,
    );
  const title = all.length > MAX_EVENTS ? `The first ${MAX_EVENTS} of ${plural(all.length, 'event')}` : 'Events';
  return all.length > 0 && html`<h3>${title}</h3><dl>${rows}</dl>`;
}

export function projectionHtml(projection: LoggedProjection, figures: Figures): Markup {
  const timeline = { projection, lanes: lanesOf(projection), trouble: troubleOf(projection) };
  return html`<h2 id="projection-${projection.number}">Projection ${projection.number}: ${describeEnds(figures)}</h2>
<p class="dim">${describeSetup(projection)}</p>
<p class="outcome">${describeOutcome(figures)}</p>${notes(caveatsOf(projection, figures))}
${figureTable([], PROJECTION_COLUMNS, [figureCells(PROJECTION_COLUMNS, figures)])}
${timeline.lanes.length > 0 && projection.to > projection.from && timelineChart(timeline, projection)}
${closeUps(timeline)}${events(projection)}`;
}
