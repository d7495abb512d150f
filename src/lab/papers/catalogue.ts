import type { Experiment } from './experiment.ts';
import { SMARTACKING } from './smartacking.ts';
import { TACK_CONTROL } from './tack-control.ts';
import { TACK_GOODPUT } from './tack-goodput.ts';
import { TACK_WAN } from './tack-wan.ts';
import { TARR } from './tarr.ts';

export const EXPERIMENTS: readonly Experiment[] = [...TACK_GOODPUT, TACK_WAN, ...TACK_CONTROL, ...SMARTACKING, ...TARR];

/** One experiment by its name, a paper's by its first word, or `all`. */
export function findExperiments(name: string): Experiment[] {
  return EXPERIMENTS.filter((each) => [each.name, each.name.split('-')[0], 'all'].includes(name));
}
