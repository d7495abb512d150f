// The arguments of `npm run bench`.
import { parseArgs } from 'node:util';
import { parseLinkSpec } from '../wifi/link-spec.ts';
import type { Settings } from './rounds.ts';
import { SECTIONS, type Section } from './sections.ts';

const NAMES = [...SECTIONS.keys()];
const TAKE_A_LINK = ['bulk', 'live'];
const MAX_SECONDS = 86_400;
/** A frame must fill a datagram, and no emulated link carries more. */
const MBPS = { least: 1, most: 1000 } as const;

export const USAGE = `Usage: npm run bench -- [SECTION]... [--rounds N] [--seconds S] [--link SPEC [--mbps N]]
Sections: ${NAMES.join(', ')}`;

export interface Plan {
  sections: Section[];
  settings: Settings;
}

/** Throws, with the cause, before anything has run. */
export function readPlan(args: string[]): Plan {
  const { values, positionals } = parseArgs({
    args,
    allowPositionals: true,
    options: {
      rounds: { type: 'string', default: '3' },
      seconds: { type: 'string' },
      link: { type: 'string' },
      mbps: { type: 'string' },
    },
  });
  const names = positionals.length > 0 ? positionals : NAMES;
  const sections = names.map((name) => {
    const section = SECTIONS.get(name);
    if (!section) throw new Error(`There is no section "${name}".`);
    return section;
  });

  const rounds = Number(values.rounds);
  if (!Number.isInteger(rounds) || rounds < 1) throw new Error('--rounds must be a whole number, 1 or more.');
  const seconds = values.seconds === undefined ? undefined : Number(values.seconds);
  if (seconds !== undefined && !(seconds > 0 && seconds <= MAX_SECONDS))
    throw new Error(`--seconds must be above 0, and at most ${MAX_SECONDS}.`);

  const { link } = values;
  if (link !== undefined) {
    if (!names.every((name) => TAKE_A_LINK.includes(name)))
      throw new Error(`--link goes only with the sections ${TAKE_A_LINK.join(' and ')}.`);
    parseLinkSpec(link);
  }
  const mbps = values.mbps === undefined ? undefined : Number(values.mbps);
  if (mbps !== undefined) {
    if (link === undefined || !names.includes('live')) throw new Error('--mbps needs the section live, and --link.');
    if (!(mbps >= MBPS.least && mbps <= MBPS.most))
      throw new Error(`--mbps must be from ${MBPS.least} to ${MBPS.most}.`);
  }
  return { sections, settings: { rounds, seconds, link, mbps } };
}
