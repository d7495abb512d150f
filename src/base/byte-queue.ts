/** Bytes that arrive in pieces of any size, and are taken in others. Each is copied at most once. */
export class ByteQueue {
  length = 0;
  readonly #pieces: Buffer[] = [];

  push(piece: Buffer): void {
    if (piece.length > 0) this.#pieces.push(piece);
    this.length += piece.length;
  }

  /** The next `count` bytes, left in the queue; undefined until they have all come. */
  peek(count: number): Buffer | undefined {
    if (count > this.length) return undefined;
    const first = this.#pieces[0];
    if (first && first.length >= count) return first.subarray(0, count);
    const joined = Buffer.allocUnsafe(count);
    for (let at = 0, index = 0; at < count; index++) at += (this.#pieces[index] as Buffer).copy(joined, at);
    return joined;
  }

  take(count: number): Buffer | undefined {
    const taken = this.peek(count);
    if (!taken) return undefined;
    let whole = 0;
    let left = count;
    for (let piece = this.#pieces[0]; piece && piece.length <= left; piece = this.#pieces[++whole])
      left -= piece.length;
    this.#pieces.splice(0, whole);
    if (this.#pieces[0]) this.#pieces[0] = this.#pieces[0].subarray(left);
    this.length -= count;
    return taken;
  }
}
