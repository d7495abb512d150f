import { setTimeout as sleep } from 'node:timers/promises';
import { ExitStatus } from './errors.ts';

/** npm passes the terminal's Ctrl-C on to a process that has had it already. Within this many ms, that is one. */
const ECHO_MS = 1000;

let onInterrupt: () => void;
/** Resolves at the first Ctrl-C or `kill` that `interruption` sees. */
export const interrupted = new Promise<void>((resolve) => {
  onInterrupt = resolve;
});

/** Aborts on Ctrl-C, a closed terminal or `kill`, so that the command can finish up. A second one exits at once. */
export function interruption(): AbortSignal {
  const controller = new AbortController();
  let firstAt: number | undefined;
  const interrupt = (signal: NodeJS.Signals): void => {
    firstAt ??= performance.now();
    if (performance.now() - firstAt > ECHO_MS) process.exit(ExitStatus.failed);
    onInterrupt();
    controller.abort(Object.assign(new DOMException('The command was stopped.', 'AbortError'), { signal }));
  };
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, interrupt);
  return controller.signal;
}

/** Whether it was the system that stopped the command, as for a restart or a shutdown, and not a person with Ctrl-C. */
export function stoppedBySystem({ reason }: AbortSignal): boolean {
  return reason?.signal === 'SIGTERM' || reason?.signal === 'SIGHUP';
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
