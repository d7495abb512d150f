import type { Millis } from '../../transport/units.ts';
import { PHYS, type PhyName } from './phy.ts';

/** An emulated link. docs/lab.md explains each field. */
export interface LinkSpec {
  phy: PhyName;
  rate: number;
  ampdu: number;
  loss: number;
  ackloss: number;
  burst: number;
  delay: Millis;
  reorder: number;
  queue: number;
  stations: number;
  hops: number;
  fade: { period: Millis; length: Millis; factor: number } | null;
  seed: number;
}

export const SCENARIOS = new Map([
  ['living-room', 'n,rate=144.4,hops=2,loss=0.1%,ackloss=0.1%'],
  ['crowded', 'n,rate=144.4,stations=4,loss=0.5%,ackloss=0.5%,burst=2'],
  ['far', 'n,rate=28.9,loss=1%,ackloss=1%,burst=3,fade=8:1:0.5'],
]);

type Parser<T> = { parse(text: string): T | undefined; wants: string };

function between(text: string, least: number, most: number): number | undefined {
  return /^(\d+\.?\d*|\.\d+)$/.test(text) && Number(text) >= least && Number(text) <= most ? Number(text) : undefined;
}

function range(least: number, most: number, what: string): Parser<number> {
  return { parse: (text) => between(text, least, most), wants: `${what} from ${least} to ${most}` };
}

function whole(least: number, most: number, what: string): Parser<number> {
  return {
    ...range(least, most, what),
    parse: (text) => (/^\d+$/.test(text) ? between(text, least, most) : undefined),
  };
}

const share: Parser<number> = {
  parse(text: string): number | undefined {
    const percent = text.endsWith('%') ? between(text.slice(0, -1), 0, 100) : undefined;
    // A bare 1 is far more often meant as 1% than as everything.
    return percent === undefined ? between(text, 0, 0.999) : percent / 100;
  },
  wants: 'a share, such as 1% or 0.01',
};

const fade: Parser<LinkSpec['fade']> = {
  parse(text: string): LinkSpec['fade'] | undefined {
    const [period, length, factor, ...more] = text.split(':').map((part) => between(part, 0, 86_400));
    if (!period || length === undefined || factor === undefined || more.length > 0) return undefined;
    const usable = length <= period && factor <= 1 && (factor === 0 || factor >= 0.01);
    return usable ? { period: 1000 * period, length: 1000 * length, factor } : undefined;
  },
  wants: 'PERIOD:LENGTH:FACTOR, such as 5:1:0.2, with LENGTH at most PERIOD and FACTOR 0 or from 0.01 to 1',
};

const OPTIONS: { [Key in Exclude<keyof LinkSpec, 'phy'>]: Parser<LinkSpec[Key]> } = {
  rate: range(1, 10_000, 'Mbit/s'),
  ampdu: whole(0, 1_048_575, 'bytes'),
  loss: share,
  ackloss: share,
  burst: range(1, 1000, 'packets'),
  delay: range(0, 2000, 'milliseconds'),
  reorder: share,
  queue: whole(1, 100_000, 'packets'),
  stations: whole(0, 100, 'a number'),
  hops: whole(1, 2, 'a number'),
  fade,
  seed: whole(0, 2 ** 32 - 1, 'a number'),
};

/** Reads `g,loss=1%,delay=2`, or a scenario and options. A later option overrides an earlier one. */
export function parseLinkSpec(text: string): LinkSpec {
  const [first = '', ...options] = text.split(',').map((part) => part.trim().toLowerCase());
  const [name = '', ...presets] = SCENARIOS.get(first)?.split(',') ?? [first.replace(/^802\.11/, '')];
  if (!Object.hasOwn(PHYS, name)) {
    throw new Error(
      `A link starts with one of ${[...Object.keys(PHYS), ...SCENARIOS.keys()].join(', ')}, as in g,loss=1%.`,
    );
  }
  const phy = name as PhyName;
  const { rate, ampdu } = PHYS[phy];
  const spec: LinkSpec = {
    phy,
    rate,
    ampdu,
    loss: 0,
    ackloss: 0,
    burst: 1,
    delay: 0,
    reorder: 0,
    queue: 1000,
    stations: 0,
    hops: 1,
    fade: null,
    seed: 1,
  };
  for (const option of [...presets, ...options]) {
    const [, key = '', value = ''] = /^([^=]*?)\s*(?:=\s*(.*))?$/s.exec(option) ?? [];
    if (!Object.hasOwn(OPTIONS, key))
      throw new Error(`"${key}" is not a link option. Use ${Object.keys(OPTIONS).join(', ')}.`);
    const parser = OPTIONS[key as keyof typeof OPTIONS];
    const parsed = parser.parse(value);
    if (parsed === undefined) throw new Error(`The link option ${key} takes ${parser.wants}.`);
    Object.assign(spec, { [key]: parsed });
  }
  if (spec.ampdu > 0 && ampdu === 0)
    throw new Error(`802.11${phy} has no aggregation, so ampdu must be 0. Use n or ac.`);
  return spec;
}
