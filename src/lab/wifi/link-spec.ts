import type { Millis } from '../../base/units.ts';
import { type Fade, fade, type Parsers, range, readOptions, share, whole } from '../link-options.ts';
import { PHYS, type PhyName } from './phy.ts';
import { readTrace, type Trace } from './trace.ts';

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
  fade: Fade | null;
  /** `office` is made from the seed, so that a link restarted with another seed has other dips. */
  trace?: Trace | 'office';
  scale: number;
  seed: number;
}

export const SCENARIOS = new Map([
  ['living-room', 'n,rate=144.4,hops=2,loss=0.1%,ackloss=0.1%'],
  ['crowded', 'n,rate=144.4,stations=4,loss=0.5%,ackloss=0.5%,burst=2'],
  ['far', 'n,rate=28.9,loss=1%,ackloss=1%,burst=3,fade=8:1:0.5'],
  ['office', 'n'],
]);

const OPTIONS: Parsers<Required<Omit<LinkSpec, 'phy'>>> = {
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
  trace: { parse: (path) => (path ? readTrace(path) : undefined), wants: 'a file', keepsCase: true },
  scale: range(0.001, 1000, 'a factor'),
  seed: whole(0, 2 ** 32 - 1, 'a number'),
};

/** Reads `g,loss=1%,delay=2`, or a scenario and options. A later option overrides an earlier one. */
export function parseLinkSpec(text: string): LinkSpec {
  const [head = '', ...options] = text.split(',').map((part) => part.trim());
  const first = head.toLowerCase();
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
    scale: 1,
    seed: 1,
    ...(first === 'office' && { trace: first }),
    ...readOptions([...presets, ...options], OPTIONS),
  };
  if (spec.ampdu > 0 && ampdu === 0)
    throw new Error(`802.11${phy} has no aggregation, so ampdu must be 0. Use n or ac.`);
  if (spec.scale !== 1 && !spec.trace)
    throw new Error('The link option scale multiplies a trace. Add trace=FILE, or use office.');
  return spec;
}
