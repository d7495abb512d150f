import type { Millis } from '../../base/units.ts';
import { type Fade, fade, type Parsers, range, readOptions, share, whole } from '../link-options.ts';
import { type LinkSpec, parseLinkSpec, SCENARIOS } from '../wifi/link-spec.ts';
import { PHYS } from '../wifi/phy.ts';

/** A full-duplex wired link. docs/lab.md explains each field. */
export interface WireSpec {
  rate: number;
  backrate: number;
  delay: Millis;
  backdelay: Millis;
  queue: number;
  backqueue: number;
  loss: number;
  ackloss: number;
  fade: Fade | null;
  seed: number;
}

export type HopSpec = LinkSpec | WireSpec;

const [rate, delay, queue] = [
  range(0.001, 100_000, 'Mbit/s'),
  range(0, 2000, 'milliseconds'),
  whole(1, 100_000, 'packets'),
];
const OPTIONS: Parsers<WireSpec> = {
  ...{ rate, backrate: rate, delay, backdelay: delay, queue, backqueue: queue },
  ...{ loss: share, ackloss: share, fade, seed: whole(0, 2 ** 32 - 1, 'a number') },
};

/** Reads `wire,rate=10,backrate=0.5`, or a Wi-Fi link. The way back is like the way there unless it is given. */
export function parseHopSpec(text: string): HopSpec {
  const [first, ...options] = text.split(',').map((part) => part.trim().toLowerCase());
  if (first !== 'wire') return parseLinkSpec(text);
  const given = { rate: 100, delay: 0, queue: 1000, ...readOptions(options, OPTIONS) };
  const back = { backrate: given.rate, backdelay: given.delay, backqueue: given.queue };
  return { loss: 0, ackloss: 0, fade: null, seed: 1, ...back, ...given };
}

/** The links of `g+wire,rate=10`. A `+` in a trace's name is part of it, unless a link's name follows. */
export function splitChain(text: string): string[] {
  const links: string[] = [];
  for (const part of text.split('+')) {
    const name = (part.split(',')[0] ?? '').trim().toLowerCase().replace('802.11', '');
    const isLink = name === 'wire' || SCENARIOS.has(name) || Object.hasOwn(PHYS, name);
    if (!isLink && /,\s*trace\s*=[^,]*$/i.test(links.at(-1) ?? '')) links.push(`${links.pop()}+${part}`);
    else links.push(part);
  }
  return links;
}
