// Runs any experiment, and turns its trials into a table and verdicts.
import type { Chart, Experiment, Table } from './experiment.ts';
import { TERMS } from './terms.ts';
import { type Figures, shortened, type TrialSpec } from './trial.ts';

export interface Cell {
  ours: number;
  /** A number or a range. */
  paper?: number | [number, number];
}

export interface Outcome extends Pick<Experiment, 'name' | 'title' | 'source' | 'setup' | 'rowTitle'> {
  terms: { term: string; meaning: string }[];
  columns: { title: string; decimals: number }[];
  rows: { label: string; cells: Cell[] }[];
  charts: Chart[];
  /** Empty in the short form, whose runs are too brief to judge by. */
  claims: { claim: string; paper: string; ours: string; agrees: boolean; cause?: string }[];
}

export interface RunOptions {
  seed: number;
  quick: boolean;
  run(trial: TrialSpec, seed: number): Promise<Figures>;
  onProgress?(done: number, total: number): void;
}

/** Starts every trial, and gives a promise for each experiment. A trial that several of them share runs once. */
export function runExperiments(experiments: readonly Experiment[], options: RunOptions): Promise<Outcome>[] {
  const { seed, quick } = options;
  const started = new Map<string, Promise<Figures>>();
  let done = 0;
  const once = (trial: TrialSpec, ownSeed: number): Promise<Figures> => {
    const key = JSON.stringify([trial, ownSeed]);
    const figures =
      started.get(key) ??
      options.run(trial, ownSeed).then((result) => {
        options.onProgress?.(++done, started.size);
        return result;
      });
    started.set(key, figures);
    return figures;
  };
  return experiments.map(async (experiment) => {
    const seeds = Array.from({ length: quick ? 1 : (experiment.seeds ?? 1) }, (_, at) => seed + at);
    const measure = async ([name, trial]: [string, TrialSpec]): Promise<[string, Figures[]]> => [
      name,
      await Promise.all(seeds.map((each) => once(quick ? shortened(trial) : trial, each))),
    ];
    const labels = Object.keys(experiment.rows).filter((label) => !quick || experiment.quick.includes(label));
    const rows = await Promise.all(
      labels.map(async (label) => ({
        label,
        cells: cellsOf(
          experiment,
          label,
          new Map(await Promise.all(Object.entries(experiment.rows[label] ?? {}).map(measure))),
        ),
      })),
    );
    return outcomeOf(experiment, rows, quick);
  });
}

function cellsOf({ columns }: Experiment, label: string, runs: Map<string, Figures[]>): Cell[] {
  const read = (trial: string, figure: string): number => {
    const values = (runs.get(trial) ?? []).map((figures) => figures[figure] ?? Number.NaN);
    return values.reduce((sum, value) => sum + value, 0) / values.length;
  };
  return columns.map((column) => {
    const paper = column.paper?.[label];
    return { ours: Number(column.of(read).toPrecision(6)), ...(paper !== undefined && { paper }) };
  });
}

export function tableOf({ columns, rows }: Pick<Outcome, 'columns' | 'rows'>): Table {
  const cell = (row: string, column: string): number => {
    const value = rows.find(({ label }) => label === row)?.cells[columns.findIndex(({ title }) => title === column)];
    if (!value) throw new RangeError(`There is no "${column}" for "${row}".`);
    return value.ours;
  };
  return { cell, column: (column) => rows.map(({ label }) => cell(label, column)) };
}

function outcomeOf(experiment: Experiment, rows: Outcome['rows'], quick: boolean): Outcome {
  const { name, title, source, setup, rowTitle, charts } = experiment;
  const columns = experiment.columns.map((column) => ({ title: column.title, decimals: column.decimals }));
  const claims = (quick ? [] : experiment.claims).map(({ claim, paper, judge, cause }) => {
    const verdict = judge(tableOf({ columns, rows }));
    return { claim, paper, ...verdict, ...(cause && !verdict.agrees && { cause }) };
  });
  const terms = (experiment.terms ?? []).map((term) => ({ term, meaning: TERMS[term] }));
  return { name, title, source, setup, terms, rowTitle, columns, rows, charts, claims };
}
