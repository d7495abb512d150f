import * as z from 'zod/mini';
import { text } from '../../base/text.ts';
import { summarySchema } from '../../protocol/summary.ts';

/** How pino starts a line. Quotes inside a string are escaped, so it is found nowhere else. */
const LINE_START = '{"level":';

/** These keep sums and ratios finite, and every time within what `Date` holds. */
const MAX_TIME = 1e14;
const FIGURES = { least: 1e-9, most: 1e11 } as const;

function isPlausible(value: unknown): boolean {
  if (typeof value === 'number')
    return value === 0 || (Math.abs(value) >= FIGURES.least && Math.abs(value) <= FIGURES.most);
  return typeof value !== 'object' || value === null || Object.values(value).every(isPlausible);
}

const figure = z.nullish(z.number().check(z.refine(isPlausible)));
const name = z.nullish(text(80));

/** Every field that a report uses, of any event at either end. docs/metrics.md says which event has which. */
const lineSchema = z.object({
  time: z.number().check(z.gte(0), z.lte(MAX_TIME)),
  event: text(40),
  projectionId: name,
  continues: name,
  arm: name,
  omitted: figure,
  name,
  sender: name,
  receiver: name,
  address: name,
  transport: name,
  source: name,
  message: z.nullish(text(400)),
  reason: z.nullish(text(400)),
  width: figure,
  height: figure,
  goodputMbps: figure,
  atSeconds: figure,
  ms: figure,
  seconds: figure,
  pausedSeconds: figure,
  positionSeconds: figure,
  status: name,
  fps: figure,
  videoMbps: figure,
  linkMbps: figure,
  latencyMs: figure,
  bufferMs: figure,
  rttMs: figure,
  queueMs: figure,
  repairedPerSecond: figure,
  feedbackPerSecond: figure,
  retransmissions: figure,
  rebufferRatio: figure,
  stalls: figure,
  freezes: figure,
  macroblockEvents: figure,
  damagedShare: figure,
  waiting: z.nullish(z.boolean()),
  quality: z.nullish(z.object({ bitrate: figure, scale: figure })),
});
const summaryLineSchema = z.pick(lineSchema, { time: true, event: true, projectionId: true, arm: true, omitted: true });

export type LogLine = z.infer<typeof lineSchema> & { summary?: z.infer<typeof summarySchema> };

function parseJson(json: string): unknown {
  try {
    return JSON.parse(json);
  } catch {
    return undefined;
  }
}

function parseWhole(json: string): LogLine | undefined {
  const value = parseJson(json) as { event?: unknown } | null | undefined;
  if (value?.event !== 'summary') return lineSchema.safeParse(value).data;
  const line = summaryLineSchema.safeParse(value).data;
  const summary = summarySchema.safeParse(value).data;
  return line && summary && isPlausible(summary) ? { ...line, summary } : undefined;
}

/**
 * What one line of text holds. A program that was killed in mid-line leaves a stump, to which its next run appends:
 * that gives both a `line` and `damaged`.
 */
export function parseLine(raw: string): { line: LogLine | undefined; damaged: boolean } {
  const json = raw.trim();
  const line = json.startsWith('{') ? parseWhole(json) : undefined;
  if (line || json === '') return { line, damaged: false };
  const start = json.lastIndexOf(LINE_START);
  return { line: start > 0 ? parseWhole(json.slice(start)) : undefined, damaged: true };
}
