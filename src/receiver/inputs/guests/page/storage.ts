/** A value that the browser keeps, or only this page if storage is blocked. */
export class Stored {
  readonly #area: 'localStorage' | 'sessionStorage';
  readonly #key: string;
  #value = '';

  constructor(area: 'localStorage' | 'sessionStorage', key: string) {
    this.#area = area;
    this.#key = key;
    try {
      this.#value = window[area].getItem(key) ?? '';
    } catch {}
  }

  get value(): string {
    return this.#value;
  }

  set value(value: string) {
    this.#value = value;
    try {
      if (value) window[this.#area].setItem(this.#key, value);
      else window[this.#area].removeItem(this.#key);
    } catch {}
  }
}
