import type { Readable } from 'node:stream';
import { sleepUntil } from '../../../../base/real-time.ts';
import type { Millis } from '../../../../base/units.ts';
import type { FileRange } from '../protocol.ts';
import { Refused } from '../refused.ts';
import { FASTEST_UPLOAD } from './limits.ts';
import type { Spool } from './spool.ts';

/** The page has one request open at a time. One that it has given up on may linger here, if the link was down. */
const MOST_REQUESTS = 2;
/** Of up to 64 kB each. One at a time, each would wait its turn for a CPU that the picture keeps busy. */
const WRITES_AT_ONCE = 16;
/** Time that the link has not used may be made up for, up to this much. */
const BURST: Millis = 50;

/** Takes the bodies of a guest's requests into the spool, no faster than the limit. */
export class Intake {
  /** When a byte last came that was not there before. */
  heardAt: Millis = performance.now();
  readonly #spool: Spool;
  readonly #closed: AbortSignal;
  readonly #bodies = new Set<Readable>();
  /** When all that has been taken would have come, at the fastest rate. */
  #pacedUntil: Millis = 0;

  constructor(spool: Spool, closed: AbortSignal) {
    this.#spool = spool;
    this.#closed = closed;
  }

  /** What came of a request that is cut off is kept. Rejects with `Refused`, or with the disk's error. */
  async take(range: FileRange, body: Readable): Promise<void> {
    const { plan } = this.#spool;
    if (!plan.allows(range)) throw new Refused('unusable', 'The TV did not ask for that. Reload this page.');
    this.#bodies.add(body);
    for (const old of [...this.#bodies].slice(0, -MOST_REQUESTS)) old.destroy();
    const startedAt = performance.now();
    const writes: Promise<void>[] = [];
    let taken = 0;
    try {
      for await (const piece of untilCutOff(body)) {
        const bytes = piece.subarray(0, range.length - taken);
        const written = this.#write(range.file, range.offset + taken, bytes);
        // It is awaited later.
        written.catch(() => {});
        if (writes.push(written) >= WRITES_AT_ONCE) await writes.shift();
        taken += bytes.length;
        this.#pacedUntil = Math.max(this.#pacedUntil, performance.now() - BURST) + piece.length / FASTEST_UPLOAD;
        await sleepUntil(this.#pacedUntil, this.#closed);
      }
      await Promise.all(writes);
    } finally {
      this.#bodies.delete(body);
    }
    plan.onRequestDone(taken, performance.now() - startedAt);
  }

  /** After the end a body is still read, so that the answer can tell the page how it ended. */
  async #write(file: number, offset: number, bytes: Buffer): Promise<void> {
    if (this.#closed.aborted) return;
    if ((await this.#spool.write(file, offset, bytes)) > 0) this.heardAt = performance.now();
  }
}

/** A reader that leaves early does not destroy the body, whose socket is needed for the answer. */
async function* untilCutOff(body: Readable): AsyncGenerator<Buffer> {
  try {
    yield* body.iterator({ destroyOnReturn: false });
  } catch {
    // What is missing will be asked for again.
  }
}
