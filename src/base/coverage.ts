/** The parts of a whole that are there: times of an item that have been read, or bytes of a file that have arrived. */
export class Coverage {
  /** No two touch. */
  #spans: { from: number; to: number }[] = [];

  get total(): number {
    return this.#spans.reduce((sum, { from, to }) => sum + to - from, 0);
  }

  add(from: number, to: number): void {
    if (to <= from) return;
    const joined = this.#spans.filter((span) => span.from <= to && span.to >= from);
    this.#spans = this.#spans.filter((span) => !joined.includes(span));
    this.#spans.push({
      from: Math.min(from, ...joined.map((span) => span.from)),
      to: Math.max(to, ...joined.map((span) => span.to)),
    });
  }

  /** Where the first missing part at or after `place` begins. Infinity if there is none. */
  gapFrom(place: number): number {
    return this.#spans.find(({ from, to }) => from <= place && place < to)?.to ?? place;
  }

  /** Where the missing part at `place` ends. Infinity if nothing follows it. */
  gapEnd(place: number): number {
    return Math.min(...this.#spans.filter(({ to }) => to > place).map(({ from }) => Math.max(from, place)));
  }
}
