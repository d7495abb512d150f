import { alignTable } from '../report/text.ts';
import type { Figures, Outcome } from './rounds.ts';

export function fixed(value: number, decimals: number): string {
  return Number.isFinite(value) ? value.toFixed(decimals) : '-';
}

/** Notes go under the table, where their length cannot stretch a column. */
export function printTable(title: string, rows: string[][], notes: string[] = []): void {
  const lines = [...alignTable(rows).split('\n'), ...notes];
  console.log(`\n${title}\n${lines.map((line) => `  ${line}`).join('\n')}`);
}

export function printPeers<Key extends string>(
  title: string,
  headings: string[],
  outcomes: Map<string, Outcome<Key>>,
  cellsOf: (figures: Figures<Key>) => string[],
): void {
  const rows = [['', ...headings]];
  const notes: string[] = [];
  for (const [peer, outcome] of outcomes) {
    rows.push([peer, ...(typeof outcome === 'string' ? headings.map(() => '-') : cellsOf(outcome))]);
    if (typeof outcome === 'string') notes.push(`${peer} ${outcome}`);
  }
  printTable(title, rows, notes);
}
