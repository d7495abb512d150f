import { FIRST_MODEL, type Model, type ModelEvent, reduce } from './model.ts';

/** Holds the model, and tells of each event once it has been applied. */
export class Store {
  model: Model = FIRST_MODEL;
  readonly #listeners = new Set<() => void>();

  dispatch(event: ModelEvent): void {
    this.model = reduce(this.model, event);
    for (const listener of this.#listeners) listener();
  }

  onChange(listener: () => void): void {
    this.#listeners.add(listener);
  }
}
