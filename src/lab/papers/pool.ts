import { once } from 'node:events';
import { availableParallelism } from 'node:os';
import { Worker } from 'node:worker_threads';
import type { Figures, TrialSpec } from './trial.ts';

/** Beyond this, the longest trial decides the time. */
const MAX_WORKERS = 8;

/** Runs trials on every core, in the order given. */
export class TrialPool {
  readonly #workers: Worker[] = [];
  readonly #idle: Worker[] = [];
  readonly #waiting: ((worker: Worker) => void)[] = [];

  readonly #stop: AbortSignal;

  constructor(stop: AbortSignal) {
    this.#stop = stop;
  }

  readonly run = async (trial: TrialSpec, seed: number): Promise<Figures> => {
    const worker =
      this.#idle.pop() ?? this.#start() ?? (await new Promise<Worker>((resolve) => this.#waiting.push(resolve)));
    worker.postMessage({ trial, seed });
    const [figures] = await once(worker, 'message', { signal: this.#stop });
    const next = this.#waiting.shift();
    if (next) next(worker);
    else this.#idle.push(worker);
    return figures;
  };

  async close(): Promise<void> {
    await Promise.all(this.#workers.map((worker) => worker.terminate()));
  }

  #start(): Worker | undefined {
    if (this.#workers.length >= Math.min(availableParallelism(), MAX_WORKERS)) return undefined;
    const worker = new Worker(new URL('./worker.js', import.meta.url));
    this.#workers.push(worker);
    return worker;
  }
}
