import { once } from 'node:events';
import { constants, fstat, fstatSync, openSync } from 'node:fs';
import { destination, type Logger, pino } from 'pino';
import { causeOf } from './file-errors.ts';
import type { Log } from './log.ts';
import { EventBudget } from './log-budget.ts';
import type { Millis } from './units.ts';

/** A month of projecting without a break. The file is measured at each line, so one that has been rotated goes on. */
const MAX_SIZE = 2 ** 30;
/** About an hour of lines waits for a reader or a disk that has stalled. */
const MAX_UNWRITTEN = 2 ** 20;
const CLOSE_TIMEOUT: Millis = 1000;

/** Non-blocking, so that a pipe with no reader is an error, and a full one holds no thread. */
const { O_WRONLY, O_APPEND, O_CREAT, O_NONBLOCK = 0 } = constants;

/** Appends to a file or a pipe. Logging never waits for it. */
export class LogFile {
  readonly #path: string;
  readonly #onError: (error: Error) => void;
  readonly #fd: number;
  readonly #stream: ReturnType<typeof destination>;
  readonly #logger: Logger;
  readonly #budget = new EventBudget();
  #stopped = false;
  #full = false;
  #unwritten = false;
  #dropping = false;
  #measuring = false;

  constructor(path: string, onError: (error: Error) => void) {
    this.#path = path;
    this.#onError = onError;
    try {
      this.#fd = openSync(path, O_WRONLY | O_APPEND | O_CREAT | O_NONBLOCK);
    } catch (error) {
      throw new Error(`Cannot write the log ${path}: ${causeOf(error)}. Choose another place.`);
    }
    this.#stream = destination({ dest: this.#fd, sync: false, maxLength: MAX_UNWRITTEN });
    this.#stream.on('error', (error: unknown) => this.#stop(causeOf(error)));
    this.#stream.on('drop', () => this.#onDrop());
    this.#stream.on('drain', () => {
      this.#unwritten = false;
      this.#dropping = false;
    });
    this.#logger = pino({ base: null }, this.#stream);
    this.#onSize(fstatSync(this.#fd).size);
  }

  readonly log: Log = (event, fields) => {
    if (this.#stopped) return;
    const omitted = this.#full ? undefined : this.#budget.take(event, performance.now());
    if (omitted !== undefined) {
      this.#unwritten = true;
      this.#logger.info({ event, ...fields, ...(omitted > 0 && { omitted }) });
    }
    this.#measure();
  };

  /** Writes what is waiting, unless that takes too long. */
  async close(timeout = CLOSE_TIMEOUT): Promise<void> {
    if (this.#unwritten && !this.#stopped)
      await once(this.#stream, 'drain', { signal: AbortSignal.timeout(timeout) }).catch(() =>
        this.#stop('its last lines were not taken in time'),
      );
    this.destroy();
  }

  /** Gives up what is waiting. Otherwise pino would try to write it at exit, for as long as that took. */
  destroy(): void {
    this.#stopped = true;
    this.#stream.destroy();
  }

  #stop(cause: string): void {
    if (!this.#stopped) this.#onError(new Error(`The log ${this.#path} has stopped: ${cause}.`));
    this.destroy();
  }

  #onDrop(): void {
    if (!this.#dropping)
      this.#onError(new Error(`The log ${this.#path} is not being read. Lines are left out until it is.`));
    this.#dropping = true;
  }

  #measure(): void {
    if (this.#measuring) return;
    this.#measuring = true;
    fstat(this.#fd, (error, stats) => {
      this.#measuring = false;
      if (!error) this.#onSize(stats.size);
    });
  }

  #onSize(size: number): void {
    const full = size >= MAX_SIZE;
    if (full && !this.#full)
      this.#onError(new Error(`The log ${this.#path} has reached its limit of 1 GiB. It goes on once it is emptied.`));
    this.#full = full;
  }
}
