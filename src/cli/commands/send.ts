import type { Command } from 'commander';
import { Pairings } from '../../pairing/pairings.ts';
import { RECONNECT_SECONDS } from '../../protocol/reconnect-timeouts.ts';
import type { Summary } from '../../protocol/summary.ts';
import { checkLogin } from '../../sender/destination.ts';
import { loadPake } from '../../transport/internal.ts';
import { untilInterrupted } from '../interrupt.ts';
import { openKeyboard } from '../keyboard.ts';
import {
  addCarrierOption,
  addLogOption,
  addPresenterOption,
  addSourceOptions,
  addTargetOptions,
  addTransportOptions,
  checkSourceOptions,
  type SendingOptions,
  sourceOptionsFor,
  type TargetOptions,
} from '../options.ts';
import { openCommandLog } from '../output.ts';
import { SOURCE_HELP } from '../source-kinds.ts';
import { destinationOf, logInAgain } from '../target.ts';
import { describeSummary, say } from '../terminal.ts';
import { parseReconnectTimeout } from '../values.ts';

interface SendOptions extends TargetOptions, SendingOptions {
  takeOver?: boolean;
  reconnect: number;
  log?: string;
}

export function defineSend(program: Command): void {
  const command = program
    .command('send')
    .description('project to a receiver')
    .argument('<source...>', SOURCE_HELP)
    .option('--take-over', 'end whatever the receiver is showing, and project in its place')
    .option(
      '--reconnect <seconds>',
      'keep trying this long to get back a receiver that is lost',
      parseReconnectTimeout,
      RECONNECT_SECONDS.sender,
    )
    .option('--no-open', 'for browser: print the address of the page, but open no browser')
    .action(send);
  for (const add of [
    addTargetOptions,
    addPresenterOption,
    addSourceOptions,
    addCarrierOption,
    addTransportOptions,
    addLogOption,
  ])
    add(command);
}

async function send(sources: string[], options: SendOptions): Promise<void> {
  checkSourceOptions(sources, options);
  await untilInterrupted(async (stop) => {
    // The source is probed while the rest of the program loads.
    const { invitePublisher, openSourceAloud, usingSource } = await import('../source.ts');
    const [opened, { sendTo }] = await Promise.all([
      openSourceAloud(sources, sourceOptionsFor(options), stop),
      import('../sending.ts'),
      loadPake(),
    ]);
    await usingSource(opened, stop, async () => {
      const log = await openCommandLog(options.log);
      const pairings = new Pairings('receivers');
      const destination = await destinationOf(options, stop, pairings);
      // The prompts are over.
      const keyboard = await openKeyboard(sources);
      // Nobody should set up a publisher only to be told of a wrong PIN.
      if (opened.publisher) await checkLogin(destination, stop);
      invitePublisher(opened, options.open);
      await sendTo(destination, opened, { ...options, pairings, keyboard, logInAgain, onEnded: saySummary }, log, stop);
    });
  });
}

function saySummary(summary: Summary | undefined): void {
  say(summary ? describeSummary(summary) : 'Stopped.');
}
