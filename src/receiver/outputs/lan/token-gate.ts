import { sameSecret } from '../../../base/secrets.ts';
import type { Millis } from '../../../base/units.ts';
import { GuessLimiter } from '../../../transport/internal.ts';

const PAUSE: Millis = 3_600_000;

/** Checks viewers' tokens, with the same limits on guesses as the PIN has, and a count of its own. */
export class TokenGate {
  readonly token: string;
  readonly #guesses = new GuessLimiter();
  #guessedAt: Millis = 0;

  constructor(token: string) {
    this.token = token;
  }

  check(token: string, address: string, now: Millis): 'right' | 'token' | 'guesses' {
    // Nobody is asked to resume, as for the PIN. Guessing on at this rate would take years.
    if (now - this.#guessedAt > PAUSE) this.forgetGuesses();
    if (this.#guesses.check(address, now) !== 'allow') return 'guesses';
    if (sameSecret(token.replace(/[\s-]/g, ''), this.token)) return 'right';
    this.#guesses.charge(address, now);
    this.#guessedAt = now;
    return 'token';
  }

  forgetGuesses(): void {
    this.#guesses.reset();
  }
}
