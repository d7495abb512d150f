import { createRequire } from 'node:module';
import { Command, CommanderError } from 'commander';
import { defineAb } from './ab.ts';
import { defineDemo } from './demo.ts';
import { defineDevices } from './devices.ts';
import { defineDiscover } from './discover.ts';
import { defineDoctor } from './doctor.ts';
import { ExitStatus, printError, UsageError } from './errors.ts';
import { defineLab } from './lab.ts';
import { definePerf } from './perf.ts';
import { defineReceive } from './receive.ts';
import { defineSend } from './send.ts';
import { defineSources } from './sources.ts';

const { version }: { version: string } = createRequire(import.meta.url)('../../package.json');

const program = new Command('tackcast')
  .description('Project a screen to another device over Wi-Fi.')
  .version(version)
  .exitOverride()
  .configureOutput({
    outputError: (text) =>
      printError(
        text
          .replace(/^error: /, '')
          // One that is mistyped is still nearly the secret, and standard error may be kept.
          .replace(/^(option '--(?:pin|token|key) <\w+>' (?:argument|value)) '.*'(?= (?:is invalid|from env))/s, '$1')
          .trim()
          .replace('\n', ' '),
      ),
  })
  .showHelpAfterError('Add --help to see the options.');
for (const define of [
  defineDemo,
  defineReceive,
  defineSend,
  defineSources,
  defineDiscover,
  defineDevices,
  defineDoctor,
  definePerf,
  defineAb,
  defineLab,
])
  define(program);

function statusOf(error: unknown): number {
  // Commander has printed its own message, or the help that was asked for.
  if (error instanceof CommanderError) return error.exitCode === 0 ? ExitStatus.done : ExitStatus.usage;
  printError(error instanceof Error && error.name === 'AbortError' ? 'Stopped before there was a result.' : error);
  return error instanceof UsageError ? ExitStatus.usage : ExitStatus.failed;
}

// A closed pipe or terminal is no reason to stop projecting, or to leave a recording unfinished.
for (const output of [process.stdout, process.stderr]) output.on('error', () => {});
process.on('uncaughtException', (error) => process.exit(statusOf(error)));

void program
  .parseAsync()
  .catch((error: unknown) => {
    process.exitCode = statusOf(error);
  })
  // A name lookup that is still running must not keep the command alive.
  .then(() => process.stdout.write('', () => process.stderr.write('', () => process.exit())));
