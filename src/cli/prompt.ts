import { createInterface } from 'node:readline/promises';
import { UsageError } from '../base/errors.ts';

/** Asks until `read` takes the answer. It throws, with advice, on one that will not do. Only for a terminal. */
export async function ask<T>(
  question: string,
  read: (answer: string) => T,
  what: string,
  stop: AbortSignal,
): Promise<T> {
  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  const closed = new AbortController();
  // readline takes Ctrl-C for itself.
  terminal.once('close', () => closed.abort()).on('SIGINT', () => process.emit('SIGINT', 'SIGINT'));
  try {
    for (;;) {
      const answer = await terminal.question(question, { signal: AbortSignal.any([closed.signal, stop]) }).catch(() => {
        stop.throwIfAborted();
        throw new UsageError(`No ${what} was given.`);
      });
      try {
        return read(answer);
      } catch (error) {
        process.stderr.write(`${(error as Error).message}\n`);
      }
    }
  } finally {
    terminal.close();
  }
}
