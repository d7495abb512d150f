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
  const trace: Trace = [];
  for (const [at, line] of text.split(/\r\n?|\n/).entries()) {
    const fields = fieldsOf(line);
    const numeric = fields.every((field) => NUMBER.test(field));
    const starts = fields.slice(0, 2).map((field) => /^[-+.,]?\d/.test(field));
    // A title may start with a number, but a number and one word is an interval gone wrong.
    const heading = trace.length === 0 && !starts.every(Boolean) && !(fields.length === 2 && starts[0]);
    if (fields.length === 0 || heading) continue;
    if (fields.length !== 2 || !numeric)
      throw new Error(`line ${at + 1} is "${plainText(line, 40)}", and should be END_SECONDS MBPS, such as 0.2 31.5`);
    const [seconds = 0, mbps = 0] = fields.map((field) => Number(field.replace(',', '.')));
    if (1000 * seconds <= (trace.at(-1)?.until ?? 0))
      throw new Error(`line ${at + 1} ends at ${seconds} s, which is no later than it starts. Give when each one ends`);
    if (trace.length === 0 && seconds > LONGEST_FIRST)
      throw new Error(`line ${at + 1} ends at ${seconds} s. Count the seconds from the start of the trace`);
    trace.push({ until: 1000 * seconds, mbps });
  }
  if (trace.length === 0) throw new Error('it has no line of END_SECONDS MBPS, such as 0.2 31.5');
  if (trace.every(({ mbps }) => mbps === 0)) throw new Error('its rate is always 0');
  return trace;
}

/** A comma between digits is a decimal mark if something else parts the fields. */
function fieldsOf(line: string): string[] {
  const row = line.split('#', 1)[0] ?? '';
  const split = (separator: RegExp): string[] => row.split(separator).filter(Boolean);
  const fields = split(/[\s;|"]|(?<!\d),|,(?!\d)/);
  return fields.length > 1 ? fields : split(/[\s;|",]/);
}
