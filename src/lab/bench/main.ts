// `npm run bench`: speeds as ratios to a peer measured in the same run, since machines differ and are noisy.
import { cpus } from 'node:os';
import { type Plan, readPlan, USAGE } from './plan.ts';

let plan: Plan;
try {
  plan = readPlan(process.argv.slice(2));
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
