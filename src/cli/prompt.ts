import { createInterface } from 'node:readline/promises';
import { UsageError } from './errors.ts';

/** Asks until `read` takes the answer. It throws, with advice, on one that will not do. Only for a terminal. */
export async function ask<T>(question: string, read: (answer: string) => T, what: string): Promise<T> {
  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  const closed = new AbortController();
  terminal.once('close', () => closed.abort());
  try {
    for (;;) {
      const answer = await terminal.question(question, { signal: closed.signal }).catch(() => {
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
