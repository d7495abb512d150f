import type { Command } from 'commander';
import { UsageError } from '../../base/errors.ts';
import type { Experiment } from '../../lab/papers/experiment.ts';
import type { Outcome } from '../../lab/papers/runner.ts';
import { untilInterrupted } from '../interrupt.ts';
import { say, showStatus, table } from '../terminal.ts';
import { parseSeed } from '../values.ts';
import { defineAckemu } from './ackemu.ts';

interface LabOptions {
  seed: number;
  quick?: boolean;
  json?: boolean;
  out?: string;
}

/** Where there is no status line, progress is a line on standard error this often, in ms. */
const PROGRESS_EVERY = 10_000;

export function defineLab(program: Command): void {
  const command = program
    .command('lab')
    .description("reproduce the papers' results on the virtual clock; with no experiment, list them")
    .argument('[experiment]', 'an experiment; tack, smartacking or tarr for all of a paper; or all')
    .option('--seed <n>', 'the same seed gives the same figures', parseSeed, 1)
    .option('--quick', 'a short form, with fewer rows and no verdicts')
    .option('--json', 'print the results as JSON')
    .option('--out <folder>', 'write report.html with its charts, results.csv and results.json there')
    .action(lab);
  defineAckemu(command);
}

async function lab(name: string | undefined, options: LabOptions): Promise<void> {
  const { EXPERIMENTS, findExperiments } = await import('../../lab/papers/catalogue.ts');
  if (name === undefined) {
    if (options.out || options.quick) throw new UsageError('Name an experiment, or all. "tackcast lab" lists them.');
    return list(EXPERIMENTS, options);
  }
  const experiments = findExperiments(name.toLowerCase());
  if (experiments.length === 0) throw new UsageError(`There is no experiment "${name}". "tackcast lab" lists them.`);
  await untilInterrupted((stop) => run(experiments, options, stop));
}

function list(experiments: readonly Experiment[], { json }: LabOptions): void {
  const entries = experiments.map(({ name, source, title }) => ({ name, source, title }));
  if (json) {
    say(JSON.stringify(entries));
    return;
  }
  say(table([...entries.map(Object.values), ['ackemu', '', 'What ACKs alone cost any link: give it --link']]));
  say('\nRun one by its name, all of a paper by tack, smartacking or tarr, or all.');
}

function progressMeter(json: boolean | undefined): (done: number, total: number) => void {
  const startedAt = performance.now();
  let printedAt = startedAt;
  return (done, total) => {
    const now = performance.now();
    const text = `${done} of ${total} runs done, after ${Math.round((now - startedAt) / 1000)} s`;
    if (process.stdout.isTTY && !json) showStatus(text);
    else if (now - printedAt >= PROGRESS_EVERY) {
      printedAt = now;
      process.stderr.write(`${text}\n`);
    }
  };
}

async function run(experiments: Experiment[], options: LabOptions, stop: AbortSignal): Promise<void> {
  const [
    { TrialPool },
    { runExperiments },
    { labResults, methodOf, unfinishedNote },
    { outcomesCsv, outcomeText },
    { resultsHtml },
    { ReportFolder },
  ] = await Promise.all([
    import('../../lab/papers/pool.ts'),
    import('../../lab/papers/runner.ts'),
    import('../../lab/papers/results.ts'),
    import('../../lab/papers/text.ts'),
    import('../../lab/papers/html.ts'),
    import('../../lab/report/files.ts'),
  ]);
  const { seed, json, quick = false } = options;
  const folder = options.out === undefined ? undefined : new ReportFolder(options.out);
  const outcomes: Outcome[] = [];
  let results = labResults({ seed, quick }, experiments, outcomes);
  const pool = new TrialPool(stop);
  const pending = runExperiments(experiments, { seed, quick, run: pool.run, onProgress: progressMeter(json) });
  for (const each of pending) each.catch(() => {});
  try {
    for await (const outcome of pending) {
      outcomes.push(outcome);
      results = labResults({ seed, quick }, experiments, outcomes);
      if (!json) say(`${outcomeText(outcome, results)}\n`);
      // Marked as unfinished until the last, so that the files are right however the run ends.
      folder?.write({ json: `${JSON.stringify(results)}\n`, csv: outcomesCsv(outcomes), html: resultsHtml(results) });
    }
  } catch (error) {
    if (!stop.aborted) throw error;
  } finally {
    await pool.close();
  }
  if (json) {
    say(JSON.stringify(results));
  } else if (outcomes.length > 0) {
    say(methodOf(results));
    say(folder ? `The report is ${folder.reportPath}.` : 'Add --out FOLDER for a report with every chart.');
  }
  if (!results.complete) say(`Stopped. ${unfinishedNote(results)}`, process.stderr);
}
