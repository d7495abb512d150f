import * as z from 'zod/mini';
import { summarySchema } from './summary.ts';

export const SESSION_VERSION = 1;

/** Makes another device's words safe to print: no escape sequences, and no more than `length` characters. */
export function plainText(text: string, length: number): string {
  return [...text.replace(/[\p{Cc}\p{Bidi_Control}]+/gu, ' ').trim()].slice(0, length).join('');
}

const text = (length: number): z.ZodMiniType<string, string> =>
  z.pipe(
    z.string(),
    z.transform((value: string) => plainText(value, length)),
  );
const side = z.int().check(z.gte(2), z.lte(16_384));
const format = { width: side, height: side, fps: z.number().check(z.gte(0.001), z.lte(1000)) };

const SCHEMAS = {
  // Sender to receiver.
  hello: z.object({ v: z.number(), name: text(64) }),
  pong: z.object({ pingAt: z.number(), at: z.number(), rttMs: z.number() }),
  project: z.object({ ...format, live: z.boolean(), reencoded: z.boolean() }),
  perf: z.object({}),
  perfEnd: z.object({}),
  // Receiver to sender.
  ping: z.object({ at: z.number(), latencyMs: z.optional(z.number()), stalls: z.optional(z.number()) }),
  welcome: z.object({ name: text(64), limit: z.object(format) }),
  keyframe: z.object({}),
  summary: z.object({ summary: summarySchema }),
  perfResult: z.object({ bytes: z.number(), ms: z.number() }),
  // Either way: this end is leaving early, and why.
  bye: z.object({ reason: text(300) }),
};

export type ControlType = keyof typeof SCHEMAS;
export type ControlBody<T extends ControlType> = z.infer<(typeof SCHEMAS)[T]>;
export type ControlMessage = { [T in ControlType]: { type: T; body: ControlBody<T> } }[ControlType];

export function encodeControl<T extends ControlType>(type: T, body: ControlBody<T>): Buffer {
  return Buffer.from(JSON.stringify({ type, ...body }));
}

/** Undefined for a type that a later version added. Throws on a malformed message. */
export function decodeControl(bytes: Buffer): ControlMessage | undefined {
  let json: { type?: unknown } | null;
  try {
    json = JSON.parse(bytes.toString());
  } catch {
    throw new Error('a control message is not JSON');
  }
  const type = json?.type;
  if (typeof type !== 'string') throw new Error('a control message has no type');
  if (!Object.hasOwn(SCHEMAS, type)) return undefined;
  const parsed = z.safeParse(SCHEMAS[type as ControlType], json);
  if (!parsed.success) throw new Error(`its "${type}" message has a bad ${parsed.error.issues[0]?.path.join('.')}`);
  return { type, body: parsed.data } as ControlMessage;
}
