import { setTimeout as sleep } from 'node:timers/promises';
import { ExitStatus } from './errors.ts';

/** npm passes the terminal's Ctrl-C on to a process that has had it already. Within this many ms, that is one. */
const ECHO_MS = 1000;

/** Aborts on Ctrl-C, a closed terminal or `kill`, so that the command can finish up. A second one exits at once. */
export function interruption(): AbortSignal {
  const controller = new AbortController();
  let firstAt: number | undefined;
  const interrupt = (): void => {
    firstAt ??= performance.now();
    if (performance.now() - firstAt > ECHO_MS) process.exit(ExitStatus.failed);
    controller.abort();
  };
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, interrupt);
  return controller.signal;
}

export function aborted(signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    if (signal.aborted) resolve();
    else signal.addEventListener('abort', () => resolve(), { once: true });
  });
}

/** Runs a command that a stop may cut short at any point. Whatever fails because of the stop is no failure. */
export async function untilInterrupted(command: (stop: AbortSignal) => Promise<void>): Promise<void> {
  const stop = interruption();
  try {
    await command(stop);
  } catch (error) {
    // A child that got the same Ctrl-C may be seen to die before the signal is seen here.
    await sleep(20);
    if (!stop.aborted) throw error;
    process.stderr.write('Stopped.\n');
  }
}
