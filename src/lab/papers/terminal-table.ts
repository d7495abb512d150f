import { alignTable } from '../report/text.ts';

const TERMINAL_COLUMNS = 80;
/** The heading of a column of the paper's figures, which belongs with the one before it. */
export const PAPER_HEADING = 'Paper';

function wrap(text: string, width: number): string[] {
  const lines: string[] = [];
  for (const word of text.split(' ')) {
    const longer = `${lines.at(-1)} ${word}`;
    if (lines.length > 0 && longer.length <= width) lines[lines.length - 1] = longer;
    else lines.push(word);
  }
  return lines;
}

/** A table that fits a terminal: with its headings on several lines if need be, and failing that, in parts. */
export function terminalTable(grid: string[][]): string {
  const [head = [], ...rows] = grid;
  for (let width = Math.max(...head.map((title) => title.length)); width > 0; width--) {
    const titles = head.map((title) => wrap(title, width));
    const height = Math.max(...titles.map((lines) => lines.length));
    const headLines = Array.from({ length: height }, (_, at) => titles.map((lines) => lines.at(at - height) ?? ''));
    const table = alignTable([...headLines, ...rows]);
    if (table.split('\n').every((line) => line.length <= TERMINAL_COLUMNS)) return table;
  }
  const cut = head.findIndex((title, at) => at > head.length / 2 && title !== PAPER_HEADING);
  if (cut < 0) return alignTable(grid);
  const left = grid.map((row) => row.slice(0, cut));
  const right = grid.map((row) => [row[0] ?? '', ...row.slice(cut)]);
  return `${terminalTable(left)}\n\n${terminalTable(right)}`;
}
