import { expect, test } from 'vitest';
import { EXPERIMENTS, findExperiments } from './catalogue.ts';
import type { Table } from './experiment.ts';
import { resultsHtml } from './html.ts';
import { labResults } from './results.ts';
import { runExperiments, tableOf } from './runner.ts';
import { outcomesCsv, outcomeText } from './text.ts';
import { runTrial } from './trial.ts';

const SHORT = { seed: 1, quick: true };
const quick = (name: string, seed = 1) =>
  runExperiments(findExperiments(name), { seed, quick: true, run: async (trial, own) => runTrial(trial, own) })[0]!;

/** For each experiment, values that its short form must put in rising order. */
const RISING: Record<string, (table: Table) => number[]> = {
  'tack-goodput': ({ cell }) => [8, cell('b', 'Gain, %'), cell('g', 'Gain, %'), 30, cell('g', 'ACKs saved, %')],
  'tack-contention': ({ column }) => [190, ...column('Goodput, Mbit/s'), 260],
  'tack-frequency': ({ column }) => [0.9, column('Times fewer')[0]!, 1.2, 15, column('Times fewer')[1]!],
  'tack-ideal': ({ column }) => [0.5, ...column('Gain, Mbit/s')],
  'tack-thinning': ({ cell }) => [150, cell('every:16', '0.1% loss'), cell('every:16', 'Ideal')],
  'tack-wan': ({ column }) => [18, ...column('BBR, Mbit/s'), ...column('TACK, Mbit/s'), 30],
  'tack-iack': ({ column }) => [50, ...column('With IACKs'), ...column('Without')],
  'tack-rich': ({ column }) => [30, ...column('Poor'), ...column('Rich')],
  'tack-rtt': ({ column }) => [100, ...column('TACK’s, ms'), column('Plain, ms')[0]! + 1e-9, 120],
  'tack-projection': ({ cell }) => [cell('TACK', 'Rebuffering, %'), 0.1, cell('TCP BBR', 'Rebuffering, %')],
  'tack-convergence': ({ cell }) => [0, cell('TACK', 'Halved, ms'), cell('TCP BBR', 'Halved, ms'), 3000],
  // 1000 packets of 8000 bits take 1.6 s at 5 Mbit/s.
  'smartacking-1-0': ({ column }) => [1.6, ...column('NewReno, s'), 3, ...column('AckEvery'), 100],
  'smartacking-2-2': ({ column }) => [1.5, ...column('NewReno, s'), 5, 60, ...column('Smart, paced'), 140],
  'smartacking-asymmetric': ({ column }) => [30, ...column('ACC'), 100],
  'smartacking-parking-lot': ({ column }) => [0.7, ...column('NewReno'), ...column('Smart, paced'), 1],
  'tarr-wifi': ({ column }) => [1.9, ...column('BBR, packets an ACK'), 16.5, ...column('BBR, Mbit/s')],
  'tarr-asymmetric': ({ column }) => [5, column('BBR, Mbit/s')[0]!, 20, column('BBR, Mbit/s')[1]!, 50],
};

test.each(EXPERIMENTS.map(({ name }) => name))('the short form of %s', async (name) => {
  const outcome = await quick(name);
  const values = RISING[name]!(tableOf(outcome));
  expect(values).toEqual([...new Set(values)].sort((a, b) => a - b));
  for (const text of [
    outcomeText(outcome, SHORT),
    resultsHtml(labResults(SHORT, [outcome], [outcome])),
    outcomesCsv([outcome]),
  ])
    expect(text).not.toMatch(/NaN|undefined|Infinity/);
});

test('the same seed gives the same figures, and another seed others', async () => {
  const [first, again, other] = await Promise.all([1, 1, 2].map((seed) => quick('tack-iack', seed)));
  expect(again).toEqual(first);
  expect(other).not.toEqual(first);
});

test('every claim and chart reads only rows and columns that its experiment has, and a shared trial runs once', async () => {
  const seen: string[] = [];
  const run = async (...given: unknown[]) => {
    seen.push(JSON.stringify(given));
    return new Proxy({}, { get: (_, key) => (key === 'then' ? undefined : 2) });
  };
  const outcomes = await Promise.all(runExperiments(EXPERIMENTS, { seed: 1, quick: false, run }));
  expect(outcomes.filter(({ claims }) => claims.length === 0)).toEqual([]);
  expect(resultsHtml(labResults({ seed: 1, quick: false }, EXPERIMENTS, outcomes))).not.toMatch(/NaN|undefined/);
  expect(new Set(seen).size).toBe(seen.length);
});
