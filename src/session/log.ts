import { constants, openSync } from 'node:fs';
import { destination, pino } from 'pino';
import { causeOf } from './file-errors.ts';

/** JSON Lines, one event a line. */
export type Log = (event: string, fields?: object) => void;

export const noLog: Log = () => {};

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
  let broken = false;
  const file = destination({ dest: fd, sync: true }).on('error', (error: unknown) => {
    if (!broken) onError(new Error(`The log ${path} has stopped: ${causeOf(error)}.`));
    broken = true;
  });
  const logger = pino({ base: null }, file);
  return (event, fields) => {
    if (!broken) logger.info({ event, ...fields });
  };
}
