import { Duplex } from 'node:stream';
import { plainAddress } from '../../base/address.ts';
import { TransportError } from '../errors.ts';
import { exportKey } from '../handshake/agreement.ts';
import type { TransportStats } from '../stats.ts';
import type { Pump } from './pump.ts';
import type { SocketInfo } from './udp-port.ts';

type Callback = (error?: Error | null) => void;

/** A large write enters the connection in slices, so its copy there stays small. */
const SLICE_BYTES = 64 * 1024;
const READ_BYTES = 256 * 1024;

/**
 * A reliable, ordered, encrypted byte stream. `end()` closes one direction, and `finish` means that
 * the peer has every byte. `destroy()` closes both at once.
 */
export class TackStream extends Duplex {
  /** The identity that the client proved. Undefined if it gave the PIN. */
  readonly identity: string | undefined;
  /** On a server: the PIN that the client gave was one from the option `reservedPin`. */
  readonly reservedPin: boolean;
  readonly #pump: Pump;
  #write: { rest: Buffer; done: Callback } | undefined;
  #finished: Callback | undefined;
  #reading = false;
  #readEnded = false;

  /** Streams come from `connect` and `listen`. */
  constructor(pump: Pump, identity?: string, reservedPin = false) {
    super({ allowHalfOpen: true, writableHighWaterMark: 16 * 1024 });
    this.identity = identity;
    this.reservedPin = reservedPin;
    this.#pump = pump;
    pump.onTurn = () => this.#sync();
    this.once('end', () => this.#sync());
    pump.schedule();
  }

  get remoteAddress(): string {
    return plainAddress(this.#pump.route.peer.address);
  }

  get remotePort(): number {
    return this.#pump.route.peer.port;
  }

  /** Key material that only the two ends of this stream can derive. Each label gives another. */
  exportKey(label: string, length: number): Buffer {
    return exportKey(this.#pump.connection.exporter, label, length);
  }

  stats(): TransportStats & SocketInfo {
    return { ...this.#pump.connection.stats(performance.now()), ...this.#pump.port.info };
  }

  override _write(chunk: Buffer, _encoding: BufferEncoding, done: Callback): void {
    this.#write = { rest: chunk, done };
    this.#feed();
  }

  override _final(done: Callback): void {
    this.#finished = done;
    this.#pump.connection.end();
    this.#pump.schedule();
    this.#sync();
  }

  override _read(): void {
    this.#reading = true;
    this.#deliver();
  }

  override _destroy(error: Error | null, done: Callback): void {
    this.#pump.connection.close();
    this.#pump.turn();
    this.#write?.done(error ?? closedError());
    this.#write = undefined;
    done(error);
  }

  #sync(): void {
    if (this.destroyed) return;
    const { connection } = this.#pump;
    this.#deliver();
    this.#feed();
    if (this.#finished && connection.writeFinished) {
      const finished = this.#finished;
      this.#finished = undefined;
      finished();
    }
    if (connection.error) this.destroy(connection.error);
    else if (connection.state !== 'open' && this.readableEnded && !this.writableEnded) this.destroy();
  }

  #deliver(): void {
    const { connection } = this.#pump;
    while (this.#reading && !this.destroyed) {
      const data = connection.read(READ_BYTES);
      if (!data) break;
      // `push` may call `_read` before it returns.
      this.#reading = false;
      if (this.push(data)) this.#reading = true;
      // The room that this made may be worth a window IACK.
      if (connection.feedbackDue(performance.now())) this.#pump.schedule();
    }
    if (connection.readFinished && !this.#readEnded) {
      this.#readEnded = true;
      this.push(null);
    }
  }

  /** Hands over only what can leave soon, so that what waits above can still be overtaken or dropped. */
  #feed(): void {
    const { connection } = this.#pump;
    const write = this.#write;
    if (!write) return;
    if (connection.state !== 'open') {
      this.#write = undefined;
      write.done(connection.error ?? closedError());
      return;
    }
    if (!connection.wantsData) {
      connection.setWriterWaiting(true);
      return;
    }
    while (write.rest.length > 0 && connection.wantsData) {
      connection.write(write.rest.subarray(0, SLICE_BYTES));
      write.rest = write.rest.subarray(SLICE_BYTES);
    }
    this.#pump.schedule();
    const waiting = write.rest.length > 0 || !connection.wantsData;
    connection.setWriterWaiting(waiting);
    if (waiting) return;
    this.#write = undefined;
    write.done();
  }
}

function closedError(): TransportError {
  return new TransportError('CLOSED_BY_PEER', 'The connection was closed before all of the data had been sent.');
}
