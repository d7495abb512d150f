import * as z from 'zod/mini';

/** Makes another device's words safe to print: no escape sequences, and no more than `length` characters. */
export function plainText(text: string, length: number): string {
  return [...text.replace(/[\p{Cc}\p{Bidi_Control}]+/gu, ' ').trim()].slice(0, length).join('');
}

/** A string from the other device. */
export const text = (length: number): z.ZodMiniType<string, string> =>
  z.pipe(
    z.string(),
    z.transform((value: string) => plainText(value, length)),
  );
