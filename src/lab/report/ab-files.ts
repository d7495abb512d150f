import type { Results } from '../ab/results.ts';
import type { WorstFrame } from '../ab/worst-frames.ts';
import type { ReportFiles } from './files.ts';
import { htmlReport } from './html.ts';
import { csvReport } from './text.ts';

export function jsonReport(results: Results): string {
  return `${JSON.stringify(results)}\n`;
}

export function abFiles(results: Results, worstFrames: WorstFrame[]): ReportFiles {
  return { json: jsonReport(results), csv: csvReport(results), html: htmlReport(results, worstFrames) };
}
