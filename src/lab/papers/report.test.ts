import { expect, test } from 'vitest';
import { EXPERIMENTS, findExperiments } from './catalogue.ts';
import { resultsHtml } from './html.ts';
import { labResults } from './results.ts';
import { runExperiments } from './runner.ts';
import { terminalTable } from './terminal-table.ts';
import { gridOf, outcomeText } from './text.ts';

const RUN = { seed: 7, quick: false };
const run = async () => new Proxy({}, { get: (_, key) => (key === 'then' ? undefined : 1.234) });
const outcomesOf = (name: string) => Promise.all(runExperiments(findExperiments(name), { ...RUN, run }));

test('a run that lacks experiments says so at the top of its report, and names them', async () => {
  const results = labResults(RUN, findExperiments('tarr'), await outcomesOf('tarr-wifi'));
  expect(results).toMatchObject({ v: 1, complete: false, missing: ['tarr-asymmetric'] });
  const [top] = resultsHtml(results).split('<h2');
  expect(top).toContain('(unfinished)</h1>');
  expect(top).toContain('The run did not finish: it has 1 of 2 experiments. Missing: tarr-asymmetric.');
  expect(top).toContain('tackcast lab tarr-asymmetric --seed 7');
});

test('a whole run has no such mark', async () => {
  const results = labResults(RUN, EXPERIMENTS, await outcomesOf('all'));
  expect(results).toMatchObject({ complete: true, missing: [] });
  expect(resultsHtml(results).replace(/<style>.*?<\/style>/s, '')).not.toMatch(/unfinished|did not finish/);
});

test.each([
  [{ seed: 7, quick: true }, 'tackcast lab tarr-wifi --seed 7 --quick'],
  [{ seed: 0, quick: false }, 'tackcast lab tarr-wifi --seed 0'],
])('a run with %j prints the command %s', async (options, command) => {
  const outcomes = await outcomesOf('tarr-wifi');
  expect(resultsHtml(labResults(options, outcomes, outcomes))).toContain(`<code>${command}</code>`);
  expect(outcomeText(outcomes[0]!, options)).toContain(`${command}\n`);
});

test.each(EXPERIMENTS.map(({ name }) => name))('the table of %s fits a terminal, and loses no word', async (name) => {
  const [outcome] = await outcomesOf(name);
  const grid = gridOf(outcome!);
  const table = terminalTable(grid);
  const parts = table.split('\n\n').length;
  const whole = grid.flatMap(([label, ...cells]) => [...Array(parts).fill(label), ...cells]);
  expect(outcomeText(outcome!, RUN)).toContain(table);
  const words = (text: string) => text.split(/\s+/).filter(Boolean).sort();
  expect(Math.max(...table.split('\n').map((line) => line.length))).toBeLessThanOrEqual(80);
  expect(words(table)).toEqual(words(whole.join(' ')));
});

test('TARR’s tables explain every heading, and credit the draft with no figure', async () => {
  for (const outcome of await outcomesOf('tarr')) {
    const headings = new Set(gridOf(outcome)[0]!.flatMap((title) => title.split(', ')));
    expect(new Set(outcome.terms.map(({ term }) => term))).toEqual(headings);
    expect(resultsHtml(labResults(RUN, [outcome], [outcome]))).toContain('<dt>R</dt><dd>The number of data packets');
  }
});
