const INITIAL_CAPACITY = 16 * 1024;

/** Bytes addressed by stream offset, in a ring that grows to hold whatever is not yet released. */
export class ByteRing {
  #bytes = Buffer.allocUnsafeSlow(INITIAL_CAPACITY);
  #start: number;
  #end: number;

  constructor(start: number) {
    this.#start = start;
    this.#end = start;
  }

  write(offset: number, data: Buffer): void {
    const end = offset + data.length;
    if (end - this.#start > this.#bytes.length) this.#grow(end - this.#start);
    const at = offset % this.#bytes.length;
    const copied = data.copy(this.#bytes, at);
    if (copied < data.length) data.copy(this.#bytes, 0, copied);
    if (end > this.#end) this.#end = end;
  }

  copyTo(target: Buffer, targetAt: number, offset: number, length: number): void {
    const at = offset % this.#bytes.length;
    const first = Math.min(length, this.#bytes.length - at);
    this.#bytes.copy(target, targetAt, at, at + first);
    if (first < length) this.#bytes.copy(target, targetAt + first, 0, length - first);
  }

  /** Lets the bytes before `offset` be overwritten. */
  release(offset: number): void {
    this.#start = Math.max(this.#start, Math.min(offset, this.#end));
  }

  #grow(needed: number): void {
    const held = Buffer.allocUnsafeSlow(this.#end - this.#start);
    this.copyTo(held, 0, this.#start, held.length);
    this.#bytes = Buffer.allocUnsafeSlow(2 ** Math.ceil(Math.log2(needed)));
    this.write(this.#start, held);
  }
}
