import type { Ffmpeg } from './ffmpeg.ts';
import { watchedOutput } from './watchdog.ts';

/** An ffmpeg that has been started, and what it gives. */
export interface Iteration<Item> {
  ffmpeg: Ffmpeg;
  output: AsyncIterable<Item>;
  close(): Promise<void>;
}

export interface IterationOptions<Item> {
  start(): Promise<Iteration<Item>>;
  /** There will be another after each. */
  loops: boolean;
  /** Seconds that it may keep its reader waiting. Undefined: any time. */
  stallTimeout: number | undefined;
  /** Given each ffmpeg that has come to its own end, with how many items it gave. Rejects if that is a failure. */
  onEnd(exited: Ffmpeg['exited'], items: number): Promise<unknown>;
}

/**
 * The ffmpeg runs that play an input: one, or one for each time round. ffmpeg's own loop takes its length from
 * the streams in use, so video and audio that are read apart would drift apart.
 */
export class LoopIterations<Item> {
  readonly #options: IterationOptions<Item>;
  #ready: Promise<Iteration<Item>> | undefined;

  constructor(options: IterationOptions<Item>) {
    this.#options = options;
  }

  /** Starts the next one now, so that it is waiting with its first item when it is wanted. */
  prepare(): void {
    this.#ready ??= this.#options.start();
    this.#ready.catch(() => {});
  }

  /** The next iteration's items, as fast as they are asked for. */
  async *next(signal: AbortSignal): AsyncGenerator<Item> {
    const { start, loops, stallTimeout, onEnd } = this.#options;
    const starting = this.#ready ?? start();
    this.#ready = undefined;
    const { ffmpeg, output, close } = await starting;
    signal.addEventListener('abort', ffmpeg.kill);
    try {
      if (signal.aborted) return;
      let items = 0;
      for await (const item of stallTimeout === undefined ? output : watchedOutput(ffmpeg, output, stallTimeout)) {
        if (signal.aborted) return;
        items++;
        yield item;
        if (loops) this.prepare();
      }
      if (!signal.aborted) await onEnd(ffmpeg.exited, items);
    } catch (error) {
      if (!signal.aborted) throw error;
    } finally {
      signal.removeEventListener('abort', ffmpeg.kill);
      await close();
    }
  }

  /** The items of every iteration, until one has none. */
  async *all(signal: AbortSignal): AsyncGenerator<{ item: Item; startsIteration: boolean }> {
    try {
      for (let again = true; again && !signal.aborted; ) {
        let items = 0;
        for await (const item of this.next(signal)) yield { item, startsIteration: items++ === 0 };
        again = this.#options.loops && items > 0;
      }
    } finally {
      await this.close();
    }
  }

  async close(): Promise<void> {
    const unused = this.#ready;
    this.#ready = undefined;
    await (await unused?.catch(() => undefined))?.close();
  }
}
