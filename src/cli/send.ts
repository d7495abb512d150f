import type { Command } from 'commander';
import { warn } from './errors.ts';
import { untilInterrupted } from './interrupt.ts';
import {
  addCarrierOption,
  addLogOption,
  addSourceOptions,
  addTargetOptions,
  addTransportOptions,
  checkSourceOptions,
  type SendingOptions,
  sourceOptionsFor,
  type TargetOptions,
} from './options.ts';
import { destinationOf } from './target.ts';
import { describeSummary, say } from './terminal.ts';

interface SendOptions extends TargetOptions, SendingOptions {
  log?: string;
}

export function defineSend(program: Command): void {
  const command = program
    .command('send')
    .description('project to a receiver')
    .argument('<source>', '"screen", "test", or a video file or URL')
    .action(send);
  for (const add of [addTargetOptions, addSourceOptions, addCarrierOption, addTransportOptions, addLogOption])
    add(command);
}

async function send(source: string, options: SendOptions): Promise<void> {
  checkSourceOptions(source, options);
  const destination = await destinationOf(options);
  await untilInterrupted(async (stop) => {
    // The source is probed while the rest of the program loads.
    const { prepareSource } = await import('../media/source.ts');
    const [createSource, { sendTo }, { openLog }] = await Promise.all([
      prepareSource(source, sourceOptionsFor(options)),
      import('./sending.ts'),
      import('../session/log.ts'),
    ]);
    const summary = await sendTo(destination, createSource, options, openLog(options.log, warn), stop);
    say(summary ? describeSummary(summary) : 'Stopped.');
  });
}
