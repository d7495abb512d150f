// The options of a link spec, on the air or on a wire.
import type { Millis } from '../base/units.ts';

/** In each period, the last `length` runs at `factor` times the rate. */
export interface Fade {
  period: Millis;
  length: Millis;
  factor: number;
}

export function fadeFactor(fade: Fade | null, time: Millis): number {
  return fade && time % fade.period >= fade.period - fade.length ? fade.factor : 1;
}

/** `parse` is given lower case, unless it `keepsCase`. */
export type Parser<T> = { parse(text: string): T | undefined; wants: string; keepsCase?: boolean };

function between(text: string, least: number, most: number): number | undefined {
  return /^(\d+\.?\d*|\.\d+)$/.test(text) && Number(text) >= least && Number(text) <= most ? Number(text) : undefined;
}

export function range(least: number, most: number, what: string): Parser<number> {
  return { parse: (text) => between(text, least, most), wants: `${what} from ${least} to ${most}` };
}

export function whole(least: number, most: number, what: string): Parser<number> {
  return {
    ...range(least, most, what),
    parse: (text) => (/^\d+$/.test(text) ? between(text, least, most) : undefined),
  };
}

export const share: Parser<number> = {
  parse(text: string): number | undefined {
    const percent = text.endsWith('%') ? between(text.slice(0, -1), 0, 100) : undefined;
    // A bare 1 is far more often meant as 1% than as everything.
    return percent === undefined ? between(text, 0, 0.999) : percent / 100;
  },
  wants: 'a share, such as 1% or 0.01',
};

export const fade: Parser<Fade> = {
  parse(text: string): Fade | undefined {
    const [period, length, factor, ...more] = text.split(':').map((part) => between(part, 0, 86_400));
    if (!period || length === undefined || factor === undefined || more.length > 0) return undefined;
    const usable = length <= period && factor <= 1 && (factor === 0 || factor >= 0.01);
    return usable ? { period: 1000 * period, length: 1000 * length, factor } : undefined;
  },
  wants: 'PERIOD:LENGTH:FACTOR, such as 5:1:0.2, with LENGTH at most PERIOD and FACTOR 0 or from 0.01 to 1',
};

export type Parsers<Spec> = { [Key in keyof Spec]: Parser<Spec[Key]> };

/** Reads a list of `key=value`. A later one overrides an earlier one. */
export function readOptions<Spec>(options: string[], parsers: Parsers<Spec>): Partial<Spec> {
  const read: Partial<Spec> = {};
  for (const option of options) {
    const [, typed = '', value = ''] = /^([^=]*?)\s*(?:=\s*(.*))?$/s.exec(option) ?? [];
    const name = typed.toLowerCase();
    if (!Object.hasOwn(parsers, name))
      throw new Error(`"${name}" is not a link option. Use ${Object.keys(parsers).join(', ')}.`);
    const key = name as keyof Spec;
    const parsed = parsers[key].parse(parsers[key].keepsCase ? value : value.toLowerCase());
    if (parsed === undefined) throw new Error(`The link option ${name} takes ${parsers[key].wants}.`);
    read[key] = parsed;
  }
  return read;
}
