import { sameSecret } from '../base/secrets.ts';
import type { Millis } from '../base/units.ts';
import { GuessLimiter } from '../transport/internal.ts';

const PAUSE: Millis = 3_600_000;
/** So many earlier tokens are known for what they are. Whoever gives one is late, and is not guessing. */
const OLD_TOKENS = 64;

/** Checks the viewers' token or the guests' code, with the same limits on guesses as the PIN has, and a count of its own. */
export class TokenGate {
  readonly #guesses = new GuessLimiter();
  #token: string;
  #old: string[] = [];
  #guessedAt: Millis = 0;

  constructor(token: string) {
    this.#token = token;
  }

  get token(): string {
    return this.#token;
  }

  /** The guesses that were made still count. */
  renew(token: string): void {
    this.#old = [...this.#old, this.#token].slice(-OLD_TOKENS);
    this.#token = token;
  }

  check(typed: string, address: string, now: Millis): 'right' | 'wrong' | 'old' | 'guesses' {
    const token = typed.replace(/[\s-]/g, '');
    // Nobody is asked to resume, as for the PIN. Guessing on at this rate would take years.
    if (now - this.#guessedAt > PAUSE) this.forgetGuesses();
    if (this.#guesses.check(address, now) !== 'allow') return 'guesses';
    if (sameSecret(token, this.#token)) return 'right';
    if (this.#old.includes(token)) return 'old';
    this.#guesses.charge(address, now);
    this.#guessedAt = now;
    return 'wrong';
  }

  forgetGuesses(): void {
    this.#guesses.reset();
  }
}
