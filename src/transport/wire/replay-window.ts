/** Packets this far behind the newest are dropped unread: about 100 ms at 1 Gbit/s. */
const SIZE = 8192;

/** Remembers which recent packet numbers have been seen. Numbers start at 1. */
export class ReplayWindow {
  readonly #seen = new Uint8Array(SIZE);
  largest: number;

  constructor(largest = 0) {
    this.largest = largest;
  }

  isFresh(number: number): boolean {
    if (number > this.largest) return true;
    return number > 0 && number > this.largest - SIZE && this.#seen[number % SIZE] === 0;
  }

  add(number: number): void {
    for (let skipped = Math.max(this.largest + 1, number - SIZE); skipped < number; skipped++) {
      this.#seen[skipped % SIZE] = 0;
    }
    this.#seen[number % SIZE] = 1;
    if (number > this.largest) this.largest = number;
  }
}
