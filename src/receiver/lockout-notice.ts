import type { Millis } from '../base/units.ts';

/** How long the screen says that an address has run out of guesses, after it last tried. */
const SHOWN_FOR: Millis = 300_000;

/** The address that was last turned away for too many wrong guesses, for as long as the screen tells of it. */
export class LockoutNotice {
  #last: { address: string; at: Millis } | undefined;

  address(now: Millis): string | null {
    return this.#last && now - this.#last.at < SHOWN_FOR ? this.#last.address : null;
  }

  onTurnedAway(address: string, now: Millis): void {
    this.#last = { address, at: now };
  }

  clear(): void {
    this.#last = undefined;
  }
}
