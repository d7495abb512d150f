import type { Command } from 'commander';
import type { SourceOptions } from '../media/source.ts';
import { warn } from './errors.ts';
import { interruption } from './interrupt.ts';
import {
  addLogOption,
  addSourceOptions,
  addTargetOptions,
  addTransportOptions,
  checkSourceOptions,
  type TargetOptions,
  type TransportOptions,
} from './options.ts';
import { destinationOf } from './target.ts';
import { describeSummary, say } from './terminal.ts';

interface SendOptions extends TargetOptions, TransportOptions, SourceOptions {
  log?: string;
}

export function defineSend(program: Command): void {
  const command = program
    .command('send')
    .description('project to a receiver')
    .argument('<source>', '"screen", "test", or a video file or URL')
    .action(send);
  for (const add of [addTargetOptions, addSourceOptions, addTransportOptions, addLogOption]) add(command);
}

async function send(source: string, options: SendOptions): Promise<void> {
  checkSourceOptions(source, options);
  const destination = await destinationOf(options);
  const stop = interruption();
  // The source is probed while the rest of the program loads.
  const { prepareSource } = await import('../media/source.ts');
  const [createSource, { sendTo }, { openLog }] = await Promise.all([
    prepareSource(source, options),
    import('./sending.ts'),
    import('../session/log.ts'),
  ]);
  const log = openLog(options.log, warn);
  const summary = await sendTo({ ...destination, ack: options.ack, cc: options.cc }, createSource, log, stop);
  say(summary ? describeSummary(summary) : 'Stopped.');
}
