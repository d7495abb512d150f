import type { Millis } from '../../base/units.ts';

/** The parts of an item that have been read. */
export class Coverage {
  /** No two touch. */
  #spans: { from: Millis; to: Millis }[] = [];

  add(from: Millis, to: Millis): void {
    if (to <= from) return;
    const joined = this.#spans.filter((span) => span.from <= to && span.to >= from);
    this.#spans = this.#spans.filter((span) => !joined.includes(span));
    this.#spans.push({
      from: Math.min(from, ...joined.map((span) => span.from)),
      to: Math.max(to, ...joined.map((span) => span.to)),
    });
  }

  /** Where the first unread part at or after `time` begins. Infinity if there is none. */
  gapFrom(time: Millis): Millis {
    return this.#spans.find(({ from, to }) => from <= time && time < to)?.to ?? time;
  }
}
