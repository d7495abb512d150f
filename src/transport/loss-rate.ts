/** The share of the last few hundred packets that were lost, from running totals. */
export class LossRate {
  readonly #memory: number;
  #total: number;
  #lost = 0;
  #recentTotal = 0;
  #recentLost = 0;

  /** `memory`: roughly how many packets count. */
  constructor(memory: number, origin: number) {
    this.#memory = memory;
    this.#total = origin;
  }

  get value(): number {
    return this.#recentTotal > 0 ? Math.min(1, this.#recentLost / this.#recentTotal) : 0;
  }

  update(total: number, lost: number): void {
    if (total <= this.#total) return;
    const kept = Math.exp((this.#total - total) / this.#memory);
    this.#recentTotal = this.#recentTotal * kept + total - this.#total;
    this.#recentLost = this.#recentLost * kept + Math.max(0, lost - this.#lost);
    this.#total = total;
    this.#lost = lost;
  }
}
