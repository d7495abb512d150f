// `npm run bench`: speeds as ratios to a peer measured in the same run, since machines differ and are noisy.
import { cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { benchBulk } from './bulk.ts';
import { benchLive } from './live.ts';
import { benchLoopback } from './loopback.ts';
import { benchProjection } from './projection.ts';
import type { Settings } from './rounds.ts';
import { benchScaling } from './scaling.ts';
import { benchCycles, benchDay, benchFlood } from './soak.ts';

type Section = (settings: Settings) => Promise<void>;

const SECTIONS = new Map<string, Section>([
  ['loopback', benchLoopback],
  ['bulk', benchBulk],
  ['live', benchLive],
  ['projection', benchProjection],
  ['scaling', benchScaling],
  ['flood', benchFlood],
  ['cycles', benchCycles],
  ['day', benchDay],
]);
const USAGE = `Usage: npm run bench -- [${[...SECTIONS.keys()].join('|')}]... [--rounds N] [--seconds S]`;
const MAX_SECONDS = 86_400;

function readArguments(): { sections: Section[]; settings: Settings } {
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: { rounds: { type: 'string', default: '3' }, seconds: { type: 'string' } },
  });
  const rounds = Number(values.rounds);
  const seconds = values.seconds === undefined ? undefined : Number(values.seconds);
  if (!Number.isInteger(rounds) || rounds < 1) throw new Error('--rounds must be a whole number, 1 or more.');
  if (seconds !== undefined && !(seconds > 0 && seconds <= MAX_SECONDS))
    throw new Error(`--seconds must be above 0, and at most ${MAX_SECONDS}.`);
  const sections = (positionals.length > 0 ? positionals : [...SECTIONS.keys()]).map((name) => {
    const section = SECTIONS.get(name);
    if (!section) throw new Error(`There is no section "${name}".`);
    return section;
  });
  return { sections, settings: { rounds, seconds } };
}

let plan: ReturnType<typeof readArguments>;
try {
  plan = readArguments();
} catch (error) {
  console.error(`${(error as Error).message}\n${USAGE}`);
  process.exit(2);
}
// A signal's default action would skip the exit handlers that end the children.
process.once('SIGINT', () => process.exit(130)).once('SIGTERM', () => process.exit(143));

const { sections, settings } = plan;
const rounds = settings.rounds === 1 ? 'one round' : `the median of ${settings.rounds} rounds`;
console.log(`${cpus().length} × ${cpus()[0]?.model}, Node ${process.version}; ${rounds}.`);
for (const section of sections) await section(settings);
