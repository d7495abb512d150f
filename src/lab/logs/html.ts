import { plural } from '../../base/words.ts';
import { list } from '../ab/analysis.ts';
import { html, type Markup } from '../report/markup.ts';
import { reportPage } from '../report/page.ts';
import { abHtml } from './ab-html.ts';
import type { Entry } from './groups.ts';
import { groupsHtml } from './groups-html.ts';
import type { ParsedLog } from './log-reader.ts';
import { projectionHtml } from './projection-html.ts';
import type { Report } from './report.ts';
import { figureCells, figureTable, notes, PROJECTION_COLUMNS } from './tables.ts';
import { describeEnds, describeEvent, formatDate, formatDuration } from './wording.ts';

/** These keep the page of a month's log to a size that a browser opens at once. */
const MAX_TIMELINES = 30;
const MAX_LISTED = 500;
const MAX_NAMES_IN_TITLE = 3;

const STYLE = html`<style>
  h1, h2, h3, .outcome { overflow-wrap: anywhere; } .outcome { font-size: 1.15rem; margin: 0.6rem 0; }
  dl.outcome { grid-template-columns: fit-content(35%) 1fr; }
  th:first-child { text-align: right; } th.words, td.words { text-align: left; white-space: normal; }
  .compact { font-size: 14px; } .compact th, .compact td { padding: 0.3rem 0.4rem; }
  .meter { height: 3px; margin-left: auto; } mark { background: #fff0c2; } a { color: #0072b2; }
  summary { cursor: pointer; padding: 0.25rem 0; } details[open] { margin-bottom: 1rem; }
  .lanes { display: block; width: 100%; min-width: 760px; margin-top: 1rem; } .lane { font-weight: 600; fill: #17202a; }
  .curve { fill: none; stroke-width: 1.5; stroke-linejoin: round; stroke-linecap: round; } .band { opacity: 0.25; }
  .clean { fill: #e9f3ee; } .away { fill: #cc79a7; } .reading { opacity: 0; } .reading:hover { opacity: 0.08; }
</style>`;

function longest(entries: Entry[], count: number): Entry[] {
  const kept = new Set([...entries].sort((a, b) => b.figures.seconds - a.figures.seconds).slice(0, count));
  return entries.filter((entry) => kept.has(entry));
}

function index(entries: Entry[], drawn: Entry[], severalLogs: boolean): Markup {
  const rows = longest(entries, MAX_LISTED).map((entry) => {
    const { figures, projection } = entry;
    const title = `${figures.number}: ${describeEnds(figures)}`;
    const link = drawn.includes(entry) ? html`<a href="#projection-${figures.number}">${title}</a>` : title;
    return [
      html`${link}<small>${severalLogs && figures.log}</small>`,
      formatDate(projection.main.first.time),
      html`${formatDuration(figures.seconds)}<small>${figures.error ? 'failed' : !figures.complete && 'no end logged'}</small>`,
      ...figureCells(PROJECTION_COLUMNS, figures),
    ];
  });
  const listed = rows.length < entries.length && ` The ${MAX_LISTED} longest are listed, and results.csv has them all.`;
  return html`<h2>${plural(entries.length, 'projection')}</h2>
${drawn.length < entries.length && html`<p class="dim">The ${MAX_TIMELINES} longest have a timeline.${listed}</p>`}
${figureTable(['Projection', 'Started', 'Length'], PROJECTION_COLUMNS, rows)}`;
}

function otherEvents({ name, otherEvents: lines, otherEventCount: count, tracks }: ParsedLog): Markup | false {
  const rows = lines.map((line) => html`<dt>${formatDate(line.time)}</dt><dd>${describeEvent(line)}</dd>`);
  return (
    count > 0 &&
    html`<details ${tracks.length === 0 && 'open'}><summary>${name}: ${count > lines.length && `the last ${lines.length} of `}${plural(count, 'event')}</summary><dl>${rows}</dl></details>`
  );
}

function key(): Markup {
  const zone = new Intl.DateTimeFormat().resolvedOptions().timeZone;
  return html`<h2>Reading a timeline</h2>
<p class="dim">Along the top are the time into the projection and the clock, in the time zone ${zone}. A curve is the mean, and its pale band runs from
the lowest second to the highest. A bar is as high as the share of its time that was affected. Point at a timeline for its figures. A stall is a frame that came late, and a freeze is a visible gap between frames.
Both count as stalled, and rebuffering is the stalled share of the time. A still screen sends few frames, so a low bitrate or frame rate alone is no fault.</p>`;
}

export function htmlReport({ logs, abRuns, entries, groups, caveats }: Report): string {
  const names = [...logs, ...abRuns].map(({ name }) => name);
  const subject = names.length > MAX_NAMES_IN_TITLE ? `${names[0]} and ${names.length - 1} more` : list(names);
  const drawn = longest(entries, MAX_TIMELINES);
  const others = logs.map(otherEvents);
  const body = html`${STYLE}<h1>Report on ${subject}</h1>${notes(caveats)}
${abRuns.length > 0 && abHtml(abRuns)}
${groups.length > 0 && groupsHtml(groups)}
${entries.length > 1 && index(entries, drawn, logs.length > 1)}
${drawn.map(({ projection, figures }) => projectionHtml(projection, figures))}
${others.some(Boolean) && html`<h2>Connections and other events</h2>${others}`}
${entries.length > 0 && key()}`;
  return reportPage(`tackcast report: ${subject}`, body);
}
