import * as z from 'zod/mini';
import { text } from '../base/text.ts';

export const SUMMARY_VERSION = 1;

/** How one projection went. docs/metrics.md defines each field. */
export const summarySchema = z.object({
  v: z.number(),
  transport: z.string().check(z.regex(/^[\w-]{1,32}$/)),
  /** These four are missing from the first release's summaries. `source` is null when the sender did not tell. */
  source: z.optional(z.nullable(text(32))),
  width: z.optional(z.number()),
  height: z.optional(z.number()),
  fps: z.optional(z.number()),
  seconds: z.number(),
  frames: z.object({ played: z.number(), damaged: z.number(), skipped: z.number() }),
  rebufferRatio: z.number(),
  stalls: z.number(),
  freezes: z.number(),
  macroblockEvents: z.number(),
  latencyMs: z.object({ p50: z.nullable(z.number()), p99: z.nullable(z.number()) }),
  videoMbps: z.number(),
  feedbackPerSecond: z.nullable(z.number()),
  page: z.nullable(z.object({ dropped: z.number(), delayMs: z.number() })),
});

export type Summary = z.infer<typeof summarySchema>;

export function round(value: number, decimals: number): number {
  return Number(value.toFixed(decimals));
}
