/** The best (least or greatest) of the samples in a sliding window. */
export class WindowedFilter {
  readonly #sign: number;
  /** Oldest and best first: a sample that a newer one beats can never be the best again. */
  #samples: { value: number; at: number }[] = [];

  constructor(keep: 'min' | 'max') {
    this.#sign = keep === 'max' ? 1 : -1;
  }

  get best(): number | undefined {
    return this.#samples[0]?.value;
  }

  add(value: number, at: number, window: number): void {
    const samples = this.#samples;
    for (let last = samples.at(-1); last && (value - last.value) * this.#sign >= 0; last = samples.at(-1)) {
      samples.pop();
    }
    // Samples this close in time expire together, so keeping the better one bounds the list.
    const last = samples.at(-1);
    if (!last || at - last.at >= window / 64) samples.push({ value, at });
    while ((samples[0]?.at ?? at) < at - window) samples.shift();
  }

  clear(): void {
    this.#samples = [];
  }
}
