import { html, type Markup } from '../report/markup.ts';
import type { Figures } from './figures.ts';

/** A column of figures, for the page and the terminal. */
export interface FigureColumn<Row> {
  title: string;
  unit: string;
  decimals: number;
  of(row: Row): number | null;
}

export function percent(share: number | null): number | null {
  return share === null ? null : 100 * share;
}

export const PROJECTION_COLUMNS: FigureColumn<Figures>[] = [
  { title: 'Rebuffering', unit: '%', decimals: 2, of: (row) => percent(row.rebufferRatio) },
  { title: 'Stalls', unit: '', decimals: 0, of: (row) => row.stalls },
  { title: 'Freezes', unit: '', decimals: 0, of: (row) => row.freezes },
  { title: 'Damaged', unit: '% of frames', decimals: 2, of: (row) => percent(row.damagedShare) },
  { title: 'Latency', unit: 'p50, ms', decimals: 0, of: (row) => row.latencyP50Ms },
  { title: 'Latency', unit: 'p99, ms', decimals: 0, of: (row) => row.latencyP99Ms },
  { title: 'Video', unit: 'Mbit/s', decimals: 1, of: (row) => row.videoMbps },
];

export function figureCells<Row>(columns: FigureColumn<Row>[], row: Row): string[] {
  return columns.map((column) => column.of(row)?.toFixed(column.decimals) ?? '-');
}

/** The first `labels.length` cells of a row are words, and the rest are figures. */
export function figureTable(
  labels: string[],
  columns: { title: string; unit: string }[],
  rows: (Markup | string)[][],
): Markup {
  const head = [
    ...labels.map((label) => html`<th class="words">${label}</th>`),
    ...columns.map(({ title, unit }) => html`<th>${title}<small>${unit}</small></th>`),
  ];
  const cell = (content: Markup | string, place: number): Markup =>
    place < labels.length ? html`<td class="words">${content}</td>` : html`<td>${content}</td>`;
  return html`<div class="scroll"><table><tr>${head}</tr>${rows.map((row) => html`<tr>${row.map(cell)}</tr>\n`)}</table></div>`;
}

export function notes(texts: string[]): Markup[] {
  return texts.map((text) => html`<p class="note">${text}</p>`);
}
