// Recorded Wi-Fi: a line of `END_SECONDS MBPS` for each interval.
import { readFileSync, statSync } from 'node:fs';
import { causeOf } from '../../base/file-errors.ts';
import { plainText } from '../../base/text.ts';
import type { Millis } from '../../base/units.ts';
import { firstIndexWhere } from '../../transport/search.ts';

export const LONGEST_TRACE_SECONDS = 86_400;
/** The longest trace fits, at five intervals a second. */
const MAX_BYTES = 8 * 1024 * 1024;
/** A first interval of more seconds than this is a date. */
const LONGEST_FIRST = 86_400;
const NUMBER = /^\+?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d{1,2})?$/i;
/** A spreadsheet's errors, such as #N/A and #DIV/0!, are not comments. */
const COMMENT = /#(?!N\/A|[A-Z/0]{3,5}[!?])/;

/** The goodput, in Mbit/s, that the link could carry until each time. */
export type Trace = { until: Millis; mbps: number }[];

/** The interval that holds `time`. A trace that has run out starts again. */
export function intervalAt(trace: Trace, time: Millis): number {
  const within = time % (trace.at(-1)?.until ?? 1);
  return firstIndexWhere(trace, ({ until }) => until > within);
}

export function formatTrace(trace: Trace): string {
  return trace.map(({ until, mbps }) => `${Math.round(until) / 1000} ${mbps.toFixed(2)}\n`).join('');
}

export function readTrace(path: string): Trace {
  try {
    const file = statSync(path, { throwIfNoEntry: false });
    if (!file) throw new Error('there is no such file');
    if (!file.isFile()) throw new Error('it is not a file');
    if (file.size > MAX_BYTES) throw new Error(`it is over ${MAX_BYTES >> 20} MB`);
    return parseTrace(new TextDecoder().decode(readFileSync(path)));
  } catch (error) {
    throw new Error(`Cannot use the trace ${path}: ${causeOf(error)}.`);
  }
}

/** Titles and headings above the first interval, empty rows and `#` comments are passed over. */
export function parseTrace(text: string): Trace {
  if (text.includes('\0')) throw new Error('it is not UTF-8 text. Save it as UTF-8');
  const rows = text
    .split(/\r\n?|\n/)
    .map((line, at) => ({ line, at, fields: fieldsOf(line) }))
    .filter(({ fields }) => fields.length > 0);
  let first = rows.findIndex(({ fields }) => startsAsInterval(fields));
  if (first < 0) throw new Error('it has no line of END_SECONDS MBPS, such as 0.2 31.5');
  // A row just above that ends in a number is no heading, but an interval whose time has gone wrong.
  const above = rows[first - 1]?.fields ?? [];
  if (above.length <= 3 && /^[\d.,]+$/.test(above.at(-1) ?? '')) first--;
  const { rateFirst, notesAfter } = columnsOf(rows[first - 1]?.line ?? '');

  const trace: Trace = [];
  for (const { line, at, fields } of rows.slice(first)) {
    const values = notesAfter ? fieldsOf(withoutNotes(line, notesAfter)) : fields;
    if (values.length !== 2 || !values.every((field) => NUMBER.test(field)))
      throw new Error(`line ${at + 1} is "${plainText(line, 40)}", and should be END_SECONDS MBPS, such as 0.2 31.5`);
    const numbers = values.map((field) => Number(field.replace(',', '.')));
    const [seconds = 0, mbps = 0] = rateFirst ? numbers.reverse() : numbers;
    if (1000 * seconds <= (trace.at(-1)?.until ?? 0))
      throw new Error(`line ${at + 1} ends at ${seconds} s, which is no later than it starts. Give when each one ends`);
    if (trace.length === 0 && seconds > LONGEST_FIRST)
      throw new Error(`line ${at + 1} ends at ${seconds} s. Count the seconds from the start of the trace`);
    trace.push({ until: 1000 * seconds, mbps });
  }
  if (trace.every(({ mbps }) => mbps === 0)) throw new Error('its rate is always 0');
  return trace;
}

/** A title may start with a number, but a number and one word is an interval gone wrong. */
function startsAsInterval(fields: string[]): boolean {
  const [first = false, second = true] = fields.slice(0, 2).map((field) => /^[-+.,]?\d/.test(field));
  return first && (second || fields.length === 2);
}

/** What a spreadsheet's heading says: whether the rate comes first, and its separator if there is a third column. */
function columnsOf(heading: string): { rateFirst: boolean; notesAfter: string | undefined } {
  const separator = /[;\t|]/.exec(heading)?.[0] ?? ',';
  const [first = '', second = '', third = ''] = heading.split(separator);
  return {
    rateFirst: /mbps|mbit/i.test(first) && /sec|time|end/i.test(second),
    notesAfter: third.trim() ? separator : undefined,
  };
}

/** A number in the third column is kept, and so refused: it may be the rate. */
function withoutNotes(line: string, separator: string): string {
  const cells = line.split(separator);
  return NUMBER.test(cells[2]?.replaceAll('"', '').trim() ?? '') ? line : cells.slice(0, 2).join(separator);
}

/** A comma between digits is a decimal mark if something else parts the fields. */
function fieldsOf(line: string): string[] {
  const row = line.normalize('NFKC').split(COMMENT, 1)[0] ?? '';
  const split = (separator: RegExp): string[] => row.split(separator).filter(Boolean);
  const fields = split(/[\s;|"]|(?<!\d),|,(?!\d)/);
  return fields.length > 1 ? fields : split(/[\s;|",]/);
}
