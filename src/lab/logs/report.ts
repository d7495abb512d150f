import { abCaveats } from './ab-comparison.ts';
import { figuresOf } from './figures.ts';
import { type Entry, type Group, groupsOf } from './groups.ts';
import type { Inputs } from './inputs.ts';
import { projectionsOf } from './projections.ts';
import { caveatsOf } from './wording.ts';

/** What the page, the terminal and the files each give in their own way. */
export interface Report extends Inputs {
  entries: Entry[];
  /** Empty unless there are at least two to compare. */
  groups: Group[];
  caveats: string[];
}

export function reportOf(inputs: Inputs): Report {
  const entries = projectionsOf(inputs.logs).map((projection) => ({ projection, figures: figuresOf(projection) }));
  const groups = groupsOf(entries);
  return {
    ...inputs,
    entries,
    groups: groups.length > 1 ? groups : [],
    caveats: [...inputs.logs.flatMap(caveatsOf), ...inputs.abRuns.flatMap(abCaveats)],
  };
}
