import * as z from 'zod/mini';
import { plainText } from '../../base/text.ts';
import { summarySchema } from '../../protocol/summary.ts';
import { RESULTS_VERSION, type Results } from '../ab/results.ts';

/** Missing from the results of a release that did not measure it. */
const addedFigure = z.nullish(z.number());
const shares = z.array(z.number());

const runSchema = z.looseObject({
  ...summarySchema.shape,
  arm: z.string(),
  rate: z.number(),
  round: z.number(),
  controller: z.nullable(z.string()),
  error: z.nullable(z.string()),
  timeline: z.looseObject({ stalled: shares, damaged: shares }),
  psnr: addedFigure,
  psnrP10: addedFigure,
  frozenRatio: addedFigure,
});

const verdictSchema = z.looseObject({ rate: z.number(), text: z.string() });

/** What a comparison reads is checked. Every other field passes through. */
const resultsSchema = z.looseObject({
  v: z.number(),
  startedAt: z.string(),
  complete: z.boolean(),
  command: z.string(),
  setup: z.looseObject({
    source: z.string(),
    width: z.number(),
    height: z.number(),
    fps: z.number(),
    seconds: z.number(),
    rounds: z.number(),
    bufferMs: z.number(),
    arms: z.array(z.string()),
    adaptive: z.optional(z.boolean()),
    autoBuffer: z.optional(z.boolean()),
    warmUp: z.optional(z.number()),
    sender: z.looseObject({ name: z.string() }),
    receiver: z.looseObject({ name: z.string() }),
    link: z.nullable(z.looseObject({ spec: z.string() })),
  }),
  runs: z.array(runSchema),
  verdicts: z.array(verdictSchema),
  quality: z.optional(z.array(z.extend(verdictSchema, { tradeOffs: z._default(z.array(z.string()), []) }))),
  notes: z.array(z.string()),
});

/** Checks what an `ab` folder's `results.json` held. An error's message follows "Cannot read FILE: ". */
export function checkAbResults(value: unknown): Results {
  const fields = new Map(Object.entries(value ?? {}));
  const version = fields.get('v');
  if (fields.has('experiments'))
    throw new Error('it holds the results of "tackcast lab", whose --out writes their report');
  if (fields.has('projections')) throw new Error('it is a report already. Give the logs or folders that it came from');
  if (typeof version === 'number' && version > RESULTS_VERSION)
    throw new Error(`its format is version ${version}, and this tackcast reads ${RESULTS_VERSION}. Update tackcast`);
  if (!fields.has('runs')) throw new Error('it is JSON, but neither a log from --log nor the results of "tackcast ab"');
  const { data, error } = resultsSchema.safeParse(value);
  if (error) throw new Error(`its field ${plainText(error.issues[0]?.path.join('.') ?? '', 80)} is missing or wrong`);
  const stray = data.runs.findIndex(({ arm }) => !data.setup.arms.includes(arm));
  if (stray >= 0) throw new Error(`its field runs.${stray}.arm is not one of setup.arms`);
  return data as unknown as Results;
}
