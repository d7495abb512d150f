/** Holds frames back until a keyframe: at the start, and after any have been missed. A decoder could not use them. */
export class KeyframeGate {
  #open: boolean;

  constructor({ open = false } = {}) {
    this.#open = open;
  }

  get open(): boolean {
    return this.#open;
  }

  /** Returns whether this frame goes through. A keyframe opens the gate. */
  pass({ key }: { key: boolean }): boolean {
    this.#open ||= key;
    return this.#open;
  }

  /** A frame has been missed. */
  close(): void {
    this.#open = false;
  }
}
