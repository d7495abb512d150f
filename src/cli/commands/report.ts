import type { Command } from 'commander';
import { UsageError } from '../../base/errors.ts';
import { say } from '../terminal.ts';

interface ReportOptions {
  out?: string;
}

export function defineReport(program: Command): void {
  program
    .command('report')
    .description('turn a log into a timeline, or compare several logs or ab folders')
    .argument('<path...>', 'a file that --log wrote at either end, or a folder that ab wrote')
    .option('--out <folder>', 'where the report goes (default: a new folder here)')
    .action(report);
}

async function report(paths: string[], options: ReportOptions): Promise<void> {
  if (paths.includes('')) throw new UsageError('One of the paths is empty.');
  const [{ ReportFolder }, { readInputs }, { reportOf }, { reportFiles }, { textReport }] = await Promise.all([
    import('../../lab/report/files.ts'),
    import('../../lab/logs/inputs.ts'),
    import('../../lab/logs/report.ts'),
    import('../../lab/logs/files.ts'),
    import('../../lab/logs/text.ts'),
  ]);
  const folder = new ReportFolder(
    options.out ?? `tackcast-report-${new Date().toISOString().slice(0, 19).replace(/[:T]/g, '-')}`,
  );
  const made = reportOf(await readInputs(paths));
  folder.write(reportFiles(made));
  say(`${textReport(made)}\n`);
  say(`The report is ${folder.reportPath}, with results.csv and results.json beside it.`);
}
