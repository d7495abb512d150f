import * as z from 'zod/mini';

/** Whether another device's number can be a time. Sums of larger ones would overflow. */
export function isTime(value: number): boolean {
  return Math.abs(value) <= Number.MAX_SAFE_INTEGER;
}

export const time: z.ZodMiniNumber<number> = z.number().check(z.refine(isTime));
