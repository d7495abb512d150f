import * as z from 'zod/mini';
import { routeSchema } from '../net/route.ts';
import { summarySchema } from './summary.ts';
import { time } from './time.ts';

export const TIMELINE_BINS = 400;
/** From this version, a receiver tells which frames it showed, takes `autoBuffer` and `reports`, and runs rivals. */
export const TRIALS_VERSION = 2;

export const bufferMs: z.ZodMiniNumber<number> = z.number().check(z.gte(0), z.lte(10_000));

/** A projection of fixed length, for an A/B run. Times are on the sender's clock. */
export const trialSchema = z.object({
  id: z.string().check(z.maxLength(64)),
  frames: z.int().check(z.gte(1)),
  startAt: time,
  /** It ends then, whatever has arrived and whatever has become of the connection. */
  endAt: time,
  bufferMs,
  /** The buffer follows the link, and `bufferMs` is only a guess at it. */
  autoBuffer: z.optional(z.boolean()),
  /** The receiver pings once a second, as in any other projection. */
  reports: z.optional(z.boolean()),
});
export type Trial = z.infer<typeof trialSchema>;

const bins = z.array(z.number().check(z.gte(0), z.lte(1))).check(z.length(TIMELINE_BINS));

export const trialReportSchema = z.object({
  summary: summarySchema,
  /** The stalled and the damaged share of each equal slice of the trial. */
  timeline: z.object({ stalled: bins, damaged: bins }),
  /** The longest that one frame stood on the screen, and which it was. */
  longestHold: z.nullable(z.object({ index: z.int().check(z.gte(0)), ms: z.number().check(z.gte(0)) })),
  /** The busy share of the receiver's event loop. */
  cpu: z.number(),
  route: routeSchema,
});
export type TrialReport = z.infer<typeof trialReportSchema>;
