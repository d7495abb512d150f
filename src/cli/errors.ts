import { withRemedy } from './remedies.ts';
import { say } from './terminal.ts';

export const ExitStatus = { done: 0, failed: 1, usage: 2 } as const;

/** Prints the cause, with a stack trace only under `TACKCAST_DEBUG`. */
export function printError(error: unknown): void {
  const text =
    error instanceof Error
      ? process.env.TACKCAST_DEBUG
        ? error.stack
        : withRemedy(error.message, error)
      : String(error);
  say(`tackcast: ${text ?? ''}`, process.stderr);
}

/** For a failure that the command carries on through, such as a full disk. The exit status still tells of it. */
export function warn(error: Error): void {
  printError(error);
  process.exitCode = ExitStatus.failed;
}
