import { constants, existsSync } from 'node:fs';
import { type FileHandle, open, rm } from 'node:fs/promises';
import { causeOf } from '../../base/file-errors.ts';
import { formatTrace, type Trace } from './trace.ts';

/** Nothing is truncated, and a pipe with no reader is an error and not a wait. */
const { O_WRONLY, O_APPEND, O_CREAT, O_NONBLOCK = 0 } = constants;

/** Saves a trace as it is measured, so that however the run ends, the file holds whole lines up to then. */
export class TraceWriter {
  readonly path: string;
  readonly #file: FileHandle;
  readonly #created: boolean;
  readonly #onError: (error: Error) => void;
  #writing = Promise.resolve();
  #failed = false;
  #saved = { bytes: 0, until: 0 };

  private constructor(path: string, file: FileHandle, created: boolean, onError: (error: Error) => void) {
    this.path = path;
    this.#file = file;
    this.#created = created;
    this.#onError = onError;
  }

  /** Rejects if `path` cannot be written, or has something in it. `onError` is told if it cannot be written later. */
  static async open(path: string, onError: (error: Error) => void): Promise<TraceWriter> {
    const refusal = (cause: string): Error =>
      new Error(`Cannot save the trace as ${path}: ${cause}. Choose another name.`);
    const created = !existsSync(path);
    const file = await open(path, O_WRONLY | O_APPEND | O_CREAT | O_NONBLOCK).catch((error: unknown) => {
      throw refusal(causeOf(error));
    });
    const stats = await file.stat();
    if (stats.isFile() && stats.size === 0) return new TraceWriter(path, file, created, onError);
    await file.close();
    throw refusal(stats.isFile() ? 'it already exists' : 'it is not a file');
  }

  /** Does not wait for the disk, since a pause of the sender would be recorded as a dip. */
  write(intervals: Trace): void {
    if (intervals.length === 0) return;
    this.#writing = this.#writing
      .then(() => (this.#failed ? undefined : this.#append(intervals)))
      .catch((error: unknown) => {
        this.#failed = true;
        this.#onError(new Error(`The trace ${this.path} stops at ${this.#saved.until / 1000} s: ${causeOf(error)}.`));
      });
  }

  /** Resolves with the seconds that were saved. A file that was made for nothing is removed. */
  async close(): Promise<number> {
    await this.#writing;
    const { size } = await this.#file.stat();
    await this.#file.close();
    if (size === 0 && this.#created) await rm(this.path, { force: true });
    return this.#saved.until / 1000;
  }

  async #append(intervals: Trace): Promise<void> {
    const { bytes } = this.#saved;
    if ((await this.#file.stat()).size !== bytes) throw new Error('another program has written to it');
    const text = formatTrace(intervals);
    await this.#file.appendFile(text).catch(async (error: unknown) => {
      // Half a line would be read as another rate.
      await this.#file.truncate(bytes);
      throw error;
    });
    this.#saved = { bytes: bytes + text.length, until: intervals.at(-1)?.until ?? 0 };
  }
}
