import { constants, fstatSync, openSync } from 'node:fs';
import { destination, pino } from 'pino';
import { causeOf } from './file-errors.ts';
import { EventBudget } from './log-budget.ts';

/** JSON Lines, one event a line. */
export type Log = (event: string, fields?: object) => void;

export const noLog: Log = () => {};

/** A month of projecting without a break. The file is measured each time, so one that has been rotated goes on. */
const LARGEST_LOG = 2 ** 30;

/** Non-blocking, so that a pipe with no reader is an error and not a hang. */
const { O_WRONLY, O_APPEND, O_CREAT, O_NONBLOCK = 0 } = constants;

/** Appends to `path`. Each line is written before the call returns, so the log is whole however the process ends. */
export function openLog(path: string | undefined, onError: (error: Error) => void): Log {
  if (path === undefined) return noLog;
  let fd: number;
  try {
    fd = openSync(path, O_WRONLY | O_APPEND | O_CREAT | O_NONBLOCK);
  } catch (error) {
    throw new Error(`Cannot write the log ${path}: ${causeOf(error)}. Choose another place.`);
  }
  const state = { broken: false, full: false };
  const file = destination({ dest: fd, sync: true }).on('error', (error: unknown) => {
    if (!state.broken) onError(new Error(`The log ${path} has stopped: ${causeOf(error)}.`));
    state.broken = true;
  });
  const [logger, budget] = [pino({ base: null }, file), new EventBudget()];
  return (event, fields) => {
    if (state.broken) return;
    const full = fstatSync(fd).size >= LARGEST_LOG;
    if (full && !state.full)
      onError(new Error(`The log ${path} has reached its limit of 1 GiB. It goes on once it is emptied.`));
    state.full = full;
    const omitted = full ? undefined : budget.take(event, performance.now());
    if (omitted !== undefined) logger.info({ event, ...fields, ...(omitted > 0 && { omitted }) });
  };
}
