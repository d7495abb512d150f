/**
 * The ffmpeg runs that play an input: one, or one for each time round. ffmpeg's own loop takes its length from
 * the streams in use, so a picture and a sound that are read apart would drift apart.
 */
export class LoopIterations<Iteration extends { close(): Promise<void> }> {
  readonly #start: () => Promise<Iteration>;
  #ready: Promise<Iteration> | undefined;

  constructor(start: () => Promise<Iteration>) {
    this.#start = start;
  }

  /** Starts the next one now, so that it is waiting with its first frame when it is wanted. */
  prepare(): void {
    this.#ready ??= this.#start();
    this.#ready.catch(() => {});
  }

  /** The caller closes it. */
  take(): Promise<Iteration> {
    const iteration = this.#ready ?? this.#start();
    this.#ready = undefined;
    return iteration;
  }

  async close(): Promise<void> {
    const unused = this.#ready;
    this.#ready = undefined;
    await (await unused?.catch(() => undefined))?.close();
  }
}
