// What an experiment is: rows of trials, columns computed from them, and a paper's claims to hold them against.
import type { Term } from './terms.ts';
import type { TrialSpec } from './trial.ts';

/** A figure of one of a row's trials, as the mean over the seeds. */
export type Read = (trial: string, figure: string) => number;

export interface Column {
  title: string;
  decimals: number;
  of(read: Read): number;
  /** By row, where the paper gives a number or a range. */
  paper?: Record<string, number | [number, number]>;
}

/** A value of the finished table, and all of a column's. */
export interface Table {
  cell(row: string, column: string): number;
  column(column: string): number[];
}

export interface Verdict {
  ours: string;
  agrees: boolean;
}

export interface Claim {
  claim: string;
  paper: string;
  judge(table: Table): Verdict;
  /** The likely cause, should they disagree. */
  cause?: string;
}

export interface Chart {
  /** What its bars measure. */
  title: string;
  columns: string[];
  /** The paper's figure, where it gives one for all rows together. */
  paper?: { value: number; label: string };
}

export interface Experiment {
  name: string;
  title: string;
  source: string;
  /** The conditions, and which of them are our choice. */
  setup: string;
  /** The words of its table that `setup` does not explain. */
  terms?: Term[];
  rowTitle: string;
  rows: Record<string, Record<string, TrialSpec>>;
  /** The rows of the short form. */
  quick: string[];
  /** Runs of each trial. Default 1. */
  seeds?: number;
  columns: Column[];
  charts: Chart[];
  claims: Claim[];
}

/** A record with an entry for each item. */
export function each<Item, Value>(items: Item[], entry: (item: Item) => [string, Value]): Record<string, Value> {
  return Object.fromEntries(items.map(entry));
}

/** "3 to 7%", or "3%" if they are all the same. */
export function span(values: number[], unit = '', decimals = 0): string {
  const [least, most] = [Math.min(...values), Math.max(...values)].map((value) => Number(value.toFixed(decimals)) || 0);
  return `${least === most ? least : `${least} to ${most}`}${unit}`;
}

/** How far one value is above another, in percent. */
export function gain(value: number, over: number): number {
  return 100 * (value / over - 1);
}

export function rises(values: number[]): boolean {
  return values.every((value, at) => at === 0 || value > (values[at - 1] as number));
}
