import type { Socket } from 'node:net';
import type { ChunkSupply, Pipe } from '../../protocol/session.ts';
import { RecordWriter } from './records.ts';

/** Chunks are gathered into one write up to this size. With no Nagle delay, each write ends in a short packet. */
const WRITE_BYTES = 128 * 1024;

/** Sends chunks over the kernel's TCP. */
export class TcpPipe implements Pipe {
  readonly #socket: Socket;
  readonly #records: RecordWriter;
  #supply: ChunkSupply | undefined;

  constructor(socket: Socket, token: Buffer, key: Buffer) {
    this.#socket = socket.setNoDelay();
    this.#records = new RecordWriter(key);
    // An empty record proves to the receiver that this connection is the one that it expects.
    socket.write(Buffer.concat([token, this.#records.seal(Buffer.alloc(0))]), this.pull);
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
    if (records.length > 0) this.#socket.write(Buffer.concat(records), () => setImmediate(this.pull));
  };
}
