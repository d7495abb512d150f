import type { Command } from 'commander';
import { formatAddress } from '../../base/address.ts';
import type { Arm } from '../../lab/ab/arms.ts';
import type { Experiment, ExperimentOptions } from '../../lab/ab/experiment.ts';
import { formatRate } from '../../lab/ab/results.ts';
import type { ReportFolder } from '../../lab/report/files.ts';
import type { Testbed } from '../../lab/testbed.ts';
import type { FormatRequest } from '../../media/format.ts';
import type { Destination } from '../../protocol/session-setup.ts';
import { warn } from '../errors.ts';
import { untilInterrupted } from '../interrupt.ts';
import {
  addArmsOption,
  addFormatOptions,
  addLinkOptions,
  addTargetOptions,
  type LinkOptions,
  type TargetOptions,
} from '../options.ts';
import { destinationOf, requireOneTarget } from '../target.ts';
import { describeTrial, say, showStatus } from '../terminal.ts';
import { parseFixedBuffer, parseRates, parseRounds, parseSeconds } from '../values.ts';

interface AbOptions extends TargetOptions, LinkOptions, FormatRequest {
  arms: Arm[];
  bitrate?: number[];
  buffer: number;
  duration: number;
  rounds: number;
  out?: string;
}

export function defineAb(program: Command): void {
  const command = program
    .command('ab')
    .description('compare transports on the same video, and write a report')
    .argument('[source]', '"test", "screen", or a video file or URL', 'test')
    .option(
      '--bitrate <rates>',
      'a list, such as 8M,16M (default: around what the link is measured to carry)',
      parseRates,
    )
    .option('--buffer <ms>', "every arm's playout buffer", parseFixedBuffer, 100)
    .option('--duration <seconds>', 'the length of each trial', parseSeconds, 10)
    .option('--rounds <n>', 'trials of each arm at each bitrate', parseRounds, 3)
    .option('--out <folder>', 'where the report goes (default: a new folder here)')
    .action(ab);
  for (const add of [addTargetOptions, addLinkOptions, addArmsOption, addFormatOptions]) add(command);
}

async function ab(source: string, options: AbOptions): Promise<void> {
  requireOneTarget(options);
  await untilInterrupted(async (stop) => {
    const remote = options.to && (await destinationOf(options, stop));
    const [{ openClipInput }, { Experiment }, { ReportFolder }, { abFiles }] = await Promise.all([
      import('../../sources/open.ts'),
      import('../../lab/ab/experiment.ts'),
      import('../../lab/report/files.ts'),
      import('../../lab/report/ab-files.ts'),
    ]);
    const folder = new ReportFolder(
      options.out ?? `tackcast-ab-${new Date().toISOString().slice(0, 19).replace(/[:T]/g, '-')}`,
    );
    const input = await openClipInput(source);
    const testbed = await startLink(options);
    let experiment: Experiment | undefined;
    const reporting: Pick<ExperimentOptions, 'onProgress' | 'onTrial'> = {
      onProgress: (text, lasting) => (lasting ? say(text) : showStatus(text)),
      onTrial(run, number, total): void {
        say(
          `${number}/${total}  ${run.arm} at ${formatRate(run.rate)}: ${run.error ? `failed. ${run.error}` : describeTrial(run)}`,
        );
        if (experiment) folder.write(abFiles(experiment.results, []));
      },
    };
    try {
      experiment = await Experiment.prepare({
        ...{ ...options, ...reporting, input, stop: testbed?.link ? AbortSignal.any([stop, testbed.link.gone]) : stop },
        destination: remote ?? (testbed?.destination as Destination),
        link: testbed?.link && options.link && { emulator: testbed.link, text: options.link.text },
        ...{ rates: options.bitrate, seconds: options.duration, bufferMs: options.buffer },
        commandFor: (rates) => commandFor(input.kind === 'file' ? input.name : source, options, rates),
      });
      await experiment.run();
    } finally {
      await testbed?.close();
      if (experiment?.results.runs.length) await report(experiment, folder);
    }
  });
}

async function startLink({ link, driver }: AbOptions): Promise<Testbed | undefined> {
  if (!link) return undefined;
  const [{ startTestbed }, { noLog }] = await Promise.all([
    import('../../lab/testbed.ts'),
    import('../../base/log.ts'),
  ]);
  return startTestbed({ name: 'the lab receiver', link: link.spec, driver, buffer: 'auto', log: noLog });
}

async function report({ results, worstFrames }: Experiment, folder: ReportFolder): Promise<void> {
  const [{ textReport }, { abFiles }] = await Promise.all([
    import('../../lab/report/text.ts'),
    import('../../lab/report/ab-files.ts'),
  ]);
  say(`\n${textReport(results)}\n`);
  showStatus('Decoding the worst frames');
  const images = await worstFrames.decode().catch((error: Error) => {
    warn(new Error(`The report has no pictures. ${error.message}.`));
    return [];
  });
  folder.write(abFiles(results, images));
  say(`The report is ${folder.reportPath}, with results.csv and results.json beside it.`);
}

/** Every setting is spelled out, so that it still repeats the run when a default has changed. */
function commandFor(source: string, options: AbOptions, rates: number[]): string {
  const { to, link, driver, size } = options;
  const flags = {
    to: to && (to.name ? to.host : formatAddress(to.host, to.port)),
    link: link?.text,
    driver,
    arms: options.arms.map(({ name }) => name).join(','),
    bitrate: rates.map((rate) => `${rate / 1e6}M`).join(','),
    size: size && `${size.width}x${size.height}`,
    ...{ fps: options.fps, buffer: options.buffer, duration: options.duration, rounds: options.rounds },
  };
  const words = Object.entries(flags).flatMap(([flag, value]) =>
    value === undefined ? [] : [`--${flag}`, String(value)],
  );
  const quote = (word: string): string => (/^[\w%+,./:=@-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);
  return ['tackcast', 'ab', source.replace(/^-/, './-'), ...words].map(quote).join(' ');
}
