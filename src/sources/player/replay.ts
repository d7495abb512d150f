import { Readable } from 'node:stream';

/** In bytes. ffprobe reads 5 MB, or a few frames of raw 4K. One that wants more is told that the stream has ended. */
const MOST_KEPT = 64 * 2 ** 20;

/** Lets a stream that can be read only once be probed first: each reader gets it from its start. */
export class Replay {
  readonly #source: Readable;
  readonly #chunks: AsyncIterator<Buffer>;
  readonly #mostKept: number;
  #kept: Buffer[] = [];
  #bytesRead = 0;
  #reading: Promise<boolean> | undefined;
  #state: 'probing' | 'lastIsNext' | 'spent' = 'probing';

  constructor(source: Readable, mostKept = MOST_KEPT) {
    // A failure ends what the readers get, and ffmpeg tells of a stream that is cut off.
    this.#source = source.on('error', () => {});
    this.#chunks = source[Symbol.asyncIterator]();
    this.#mostKept = mostKept;
  }

  /** Waits for so many bytes, or for the end. It may give more. */
  async head(bytes: number): Promise<Buffer> {
    let more = true;
    while (more && this.#bytesRead < bytes) more = await this.#readMore();
    return Buffer.concat(this.#kept);
  }

  feed(): Readable {
    if (this.#state === 'spent') throw new Error('A pipe can be played only once.');
    if (this.#state === 'probing') return Readable.from(this.#peek(), { objectMode: false });
    this.#state = 'spent';
    return Readable.from(this.#take(), { objectMode: false });
  }

  /** The next reader is the last, so nothing is kept from then on. */
  lastFeed(): void {
    if (this.#state === 'probing') this.#state = 'lastIsNext';
  }

  close(): void {
    this.#state = 'spent';
    this.#kept = [];
    this.#source.destroy();
  }

  async *#peek(): AsyncGenerator<Buffer> {
    let index = 0;
    while (this.#state !== 'spent') {
      if (index < this.#kept.length) yield this.#kept[index++] as Buffer;
      else if (this.#bytesRead >= this.#mostKept || !(await this.#readMore())) return;
    }
  }

  async *#take(): AsyncGenerator<Buffer> {
    while (this.#kept.length > 0 || (await this.#readMore())) yield* this.#kept.splice(0);
  }

  /** False at the end. Readers that wait at the same time share one read. */
  #readMore(): Promise<boolean> {
    this.#reading ??= this.#chunks.next().then(
      ({ done, value }) => {
        if (done) return false;
        this.#reading = undefined;
        this.#kept.push(value);
        this.#bytesRead += value.length;
        return true;
      },
      () => false,
    );
    return this.#reading;
  }
}
