import type { Command } from 'commander';
import { plural } from '../../base/words.ts';
import { type Check, fault } from '../../doctor/finding.ts';
import { ExitStatus } from '../errors.ts';
import { untilInterrupted } from '../interrupt.ts';
import { addTargetOptions, type TargetOptions } from '../options.ts';
import { withRemedy } from '../remedies.ts';
import { searchFor } from '../target.ts';
import { say } from '../terminal.ts';

const [LEVEL_WIDTH, TITLE_WIDTH] = [7, 11];

export function defineDoctor(program: Command): void {
  const command = program
    .command('doctor')
    .description('check this device and, with --to, the way to a receiver')
    .action((options: TargetOptions) => untilInterrupted((stop) => doctor(options, stop)));
  addTargetOptions(command);
}

async function doctor({ to, pin }: TargetOptions, stop: AbortSignal): Promise<void> {
  const [{ mediaChecks }, { deviceChecks }, { pathChecks }] = await Promise.all([
    import('../../doctor/media-checks.ts'),
    import('../../doctor/device-checks.ts'),
    import('../../doctor/path-checks.ts'),
  ]);
  const counts = { ok: 0, note: 0, fault: 0 };
  const groups: Iterable<Check>[] = [
    mediaChecks(stop),
    deviceChecks(stop),
    to ? pathChecks(searchFor({ to, pin }, stop)) : [],
  ];
  for (const group of groups) {
    for (const [title, run] of group) {
      const { level, text, cause } = await Promise.resolve()
        .then(run)
        .catch((error: Error) => fault(error.message, error));
      stop.throwIfAborted();
      counts[level]++;
      const body = withRemedy(text, cause).replaceAll('\n', `\n${' '.repeat(LEVEL_WIDTH + TITLE_WIDTH)}`);
      say(`${(level === 'fault' ? 'FAULT' : level).padEnd(LEVEL_WIDTH)}${title.padEnd(TITLE_WIDTH)}${body}`);
    }
  }
  say(
    `\n${plural(counts.fault, 'fault')} and ${plural(counts.note, 'note')}.${to ? '' : ' Add --to HOST to check the way to a receiver.'}`,
  );
  if (counts.fault > 0) process.exitCode = ExitStatus.failed;
}
