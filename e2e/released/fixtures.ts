import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

export const RELEASED = fileURLToPath(new URL('c4c93e0/', import.meta.url));

export const releasedText = (name: string) => readFileSync(RELEASED + name, 'utf8');
export const released = (name: string) => JSON.parse(releasedText(name));

/** The path of every field in a JSON value, such as `runs[].frames.played`. */
export function fieldsOf(value: unknown, path = ''): string[] {
  if (Array.isArray(value)) return [...new Set(value.flatMap((item) => fieldsOf(item, `${path}[]`)))];
  if (value === null || typeof value !== 'object') return [];
  return Object.entries(value).flatMap(([key, item]) => [`${path}.${key}`, ...fieldsOf(item, `${path}.${key}`)]);
}

export function missingFields(before: unknown, now: unknown): string[] {
  const present = new Set(fieldsOf(now));
  return fieldsOf(before).filter((field) => !present.has(field));
}
