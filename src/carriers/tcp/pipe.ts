import type { Socket } from 'node:net';
import type { ChunkSupply, Pipe } from '../../protocol/session.ts';
import { RecordWriter } from './records.ts';

/** Chunks are gathered into one write up to this size. With no Nagle delay, each write ends in a short packet. */
const WRITE_BYTES = 128 * 1024;

/** Sends chunks over the kernel's TCP. */
export class TcpPipe implements Pipe {
  readonly #socket: Socket;
  readonly #records: RecordWriter;
  readonly #onWrite: ((bytes: number) => void) | undefined;
  #supply: ChunkSupply | undefined;

  constructor(socket: Socket, token: Buffer, key: Buffer, onWrite?: (bytes: number) => void) {
    this.#onWrite = onWrite;
    this.#socket = socket.setNoDelay();
    this.#records = new RecordWriter(key);
    // An empty record proves to the receiver that this connection is the one that it expects.
    this.#write([token, this.#records.seal(Buffer.alloc(0))], this.pull);
  }

  supply(supply: ChunkSupply | undefined): void {
    this.#supply = supply;
    this.pull();
  }

  readonly pull = (): void => {
    if (!this.#socket.writable || this.#socket.writableLength > 0) return;
    const records: Buffer[] = [];
    for (let bytes = 0; bytes < WRITE_BYTES; ) {
      const chunk = this.#supply?.();
      if (!chunk) break;
      records.push(this.#records.seal(chunk));
      bytes += chunk.length;
    }
    // A write that the kernel takes at once calls back before the event loop has had a turn.
    if (records.length > 0) this.#write(records, () => setImmediate(this.pull));
  };

  #write(records: Buffer[], then: () => void): void {
    const bytes = Buffer.concat(records);
    this.#onWrite?.(bytes.length);
    this.#socket.write(bytes, then);
  }
}
