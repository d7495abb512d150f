/** Percentiles of any number of durations, to the millisecond up to a second and to three digits beyond. */
export class Histogram {
  readonly #counts = new Map<number, number>();
  #total = 0;

  /** NaN, for a duration that is not known, is left out. */
  add(value: number): void {
    if (Number.isNaN(value)) return;
    const bucket = value < 1000 ? Math.max(0, Math.round(value)) : Number(value.toPrecision(3));
    this.#counts.set(bucket, (this.#counts.get(bucket) ?? 0) + 1);
    this.#total++;
  }

  /** By nearest rank; null when empty. */
  percentile(percent: number): number | null {
    let rank = Math.ceil((percent / 100) * this.#total);
    for (const [bucket, count] of [...this.#counts].sort(([a], [b]) => a - b)) {
      rank -= count;
      if (rank <= 0) return bucket;
    }
    return null;
  }
}
