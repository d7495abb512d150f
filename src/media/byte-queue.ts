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
    if (taken) this.takePieces(count);
    return taken;
  }

  /** The next `count` bytes, which must have come, with no copying. */
  takePieces(count: number): Buffer[] {
    let whole = 0;
    let left = count;
    for (let piece = this.#pieces[0]; piece && piece.length <= left; piece = this.#pieces[++whole]) left -= piece.length;
    const taken = this.#pieces.splice(0, whole);
    const partial = this.#pieces[0];
    if (partial && left > 0) {
      taken.push(partial.subarray(0, left));
      this.#pieces[0] = partial.subarray(left);
    }
    this.length -= count;
    return taken;
  }
}
