import type { FileHandle } from 'node:fs/promises';
import type { FileRange } from '../protocol.ts';
import { FetchPlan, type Need } from './fetch-plan.ts';

/** The offered files, end to end in one sparse file. Their bytes come in any order, and a read waits for its own. */
export class Spool {
  readonly sizes: readonly number[];
  readonly plan: FetchPlan;
  readonly #handle: Promise<FileHandle>;
  readonly #starts: number[] = [];
  readonly #waiting = new Map<Need, () => void>();
  readonly #onNeed: () => void;

  /** `onNeed`: a read has begun to wait. */
  constructor(sizes: number[], handle: Promise<FileHandle>, onNeed: () => void) {
    this.sizes = sizes;
    this.plan = new FetchPlan(sizes);
    this.#handle = handle;
    this.#onNeed = onNeed;
    let start = 0;
    for (const size of sizes) {
      this.#starts.push(start);
      start += size;
    }
  }

  get wanted(): FileRange | null {
    return this.plan.wanted([...this.#waiting.keys()]);
  }

  isAwaited(file: number): boolean {
    return [...this.#waiting.keys()].some((need) => need.file === file);
  }

  /** Resolves with how many of the bytes were new. Those that are there already stay as they are. */
  async write(file: number, offset: number, bytes: Buffer): Promise<number> {
    const handle = await this.#handle;
    let added = 0;
    for (const part of this.plan.missing({ file, offset, length: bytes.length })) {
      // A disk that is nearly full takes only some.
      for (let at = part.offset, end = at + part.length; at < end; )
        at += (await handle.write(bytes, at - offset, end - at, this.#positionOf(file, at))).bytesWritten;
      this.plan.onArrived(part);
      added += part.length;
    }
    for (const [need, wake] of this.#waiting) if (this.#isMet(need)) wake();
    return added;
  }

  /** Resolves with how many bytes it has read, once there is one. */
  async read(file: number, offset: number, into: Buffer, signal: AbortSignal): Promise<number> {
    signal.throwIfAborted();
    this.plan.onRead(file, offset);
    const need: Need = { file, offset, until: offset + 1 };
    if (!this.#isMet(need)) await this.#wait(need, signal);
    const length = Math.min(into.length, this.plan.available(file, offset));
    return (await (await this.#handle).read(into, 0, length, this.#positionOf(file, offset))).bytesRead;
  }

  /** The reads of a file that are waiting now go on only when so many bytes are there. */
  refill(file: number, bytes: number): void {
    for (const need of this.#waiting.keys())
      if (need.file === file) need.until = Math.min(need.offset + bytes, this.sizes[file] ?? 0);
  }

  async close(): Promise<void> {
    const handle = await this.#handle.catch(() => undefined);
    await handle?.close();
  }

  async #wait(need: Need, signal: AbortSignal): Promise<void> {
    await new Promise<void>((resolve) => {
      const wake = (): void => {
        this.#waiting.delete(need);
        signal.removeEventListener('abort', wake);
        resolve();
      };
      this.#waiting.set(need, wake);
      signal.addEventListener('abort', wake);
      this.#onNeed();
    });
    signal.throwIfAborted();
  }

  #isMet({ file, offset, until }: Need): boolean {
    return offset + this.plan.available(file, offset) >= until;
  }

  #positionOf(file: number, offset: number): number {
    return (this.#starts[file] as number) + offset;
  }
}
