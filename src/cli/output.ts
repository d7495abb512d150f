import { setTimeout as sleep } from 'node:timers/promises';
import { type Log, noLog } from '../base/log.ts';
import type { LogFile } from '../base/log-file.ts';
import { warn } from './errors.ts';
import { interrupted } from './interrupt.ts';

/** Once the command has been told to stop, a terminal or a pipe that takes nothing is waited for this many ms. */
const FLUSH_TIMEOUT = 1000;

const STREAMS = [process.stdout, process.stderr];
const logFiles: LogFile[] = [];

/** Neither a closed pipe nor a terminal paused by Ctrl-S may stop the picture, or leave a recording unfinished. */
export function setUpOutput(): void {
  for (const stream of STREAMS) {
    stream.on('error', () => {});
    // Node makes a terminal's writes block, and has no public way to undo that.
    if (stream.isTTY) (stream as { _handle?: { setBlocking(on: boolean): void } })._handle?.setBlocking(false);
  }
  process.on('exit', () => {
    for (const file of logFiles) file.destroy();
  });
}

/** The log that `--log` names. `flushOutput` closes it. */
export async function openCommandLog(path: string | undefined): Promise<Log> {
  if (path === undefined) return noLog;
  const file = new (await import('../base/log-file.ts')).LogFile(path, warn);
  logFiles.push(file);
  return file.log;
}

export async function flushOutput(): Promise<void> {
  // A log may be going to the same paused terminal, and closing one may print a warning.
  await flushStreams();
  await Promise.all(logFiles.map((file) => file.close()));
  await flushStreams();
}

async function flushStreams(): Promise<void> {
  const flushed = STREAMS.map((stream) => new Promise((resolve) => stream.write('', resolve)));
  await Promise.race([Promise.all(flushed), interrupted.then(() => sleep(FLUSH_TIMEOUT))]);
}
