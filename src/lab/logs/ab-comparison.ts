import { plural } from '../../base/words.ts';
import { ratesOf, runsByArm } from '../ab/analysis.ts';
import type { Results, Run } from '../ab/results.ts';
import { type Column, columnsFor, labelOf } from '../report/columns.ts';
import { rateTitle } from '../report/verdicts.ts';
import type { AbRun } from './inputs.ts';
import { formatNumber } from './wording.ts';

/** One arm at one bitrate in one folder, over its rounds. */
export interface AbRow {
  folder: string;
  /** The folder's place among those given, from 0. */
  place: number;
  arm: string;
  label: string;
  load: string;
  runs: Run[];
}

const SETTINGS: Record<string, (setup: Results['setup']) => string> = {
  Link: ({ link, sender, receiver }) => (link ? `Emulated: ${link.spec}` : `${sender.name} to ${receiver.name}`),
  Source: ({ source }) => source,
  Picture: ({ width, height, fps }) => `${width}×${height} at ${formatNumber(fps)} fps`,
  Encoding: ({ adaptive }) => (adaptive ? 'Adaptive' : 'Fixed bitrates'),
  Buffer: ({ autoBuffer, bufferMs }) => (autoBuffer ? 'auto' : `${bufferMs} ms`),
  Trials: ({ rounds, seconds, warmUp }) =>
    `${plural(rounds, 'round')} of ${seconds} s${warmUp ? `, after ${warmUp} s` : ''}`,
};

/** In order of bitrate and then of arm, so that the same trial from each folder stands together. */
export function abRows(abRuns: AbRun[]): AbRow[] {
  const arms = abRuns.flatMap(({ results }) => results.setup.arms);
  const rows = abRuns.flatMap(({ name, results }, place) =>
    ratesOf(results.runs).flatMap((rate) =>
      runsByArm(results, rate).map(([arm, runs]) => ({
        folder: name,
        place,
        arm,
        label: labelOf(arm, runs),
        rate,
        load: rateTitle(results, rate),
        runs,
      })),
    ),
  );
  return rows.sort(
    (a, b) => a.rate - b.rate || a.load.localeCompare(b.load) || arms.indexOf(a.arm) - arms.indexOf(b.arm),
  );
}

/** `ab`'s own columns, less those that none of the folders has a figure for. */
export function abColumns(rows: AbRow[]): Column[] {
  return columnsFor(rows.flatMap(({ runs }) => runs));
}

export function abSettings(abRuns: AbRun[]): { name: string; values: string[]; differs: boolean }[] {
  return Object.entries(SETTINGS).map(([name, describe]) => {
    const values = abRuns.map(({ results }) => describe(results.setup));
    return { name, values, differs: new Set(values).size > 1 };
  });
}

/** The verdicts that the run itself reached, on the picture and on playback. */
export function abVerdicts(results: Results): string[] {
  const { verdicts, quality = [] } = results;
  return verdicts.flatMap(({ rate, text }) => {
    const load = rateTitle(results, rate);
    const picture = quality.find((verdict) => verdict.rate === rate);
    return picture ? [`${load}, picture: ${picture.text}`, `${load}, playback: ${text}`] : [`${load}: ${text}`];
  });
}

export function abCaveats({ name, results }: AbRun): string[] {
  return results.complete ? [] : [`${name} did not finish. It has ${plural(results.runs.length, 'trial')}.`];
}
