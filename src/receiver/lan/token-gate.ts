import { createHash, timingSafeEqual } from 'node:crypto';
import { GuessLimiter } from '../../transport/handshake/guess-limiter.ts';
import type { Millis } from '../../transport/units.ts';

const PAUSE: Millis = 3_600_000;
const digest = (text: string): Buffer => createHash('sha256').update(text).digest();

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
    if (timingSafeEqual(digest(token.replace(/[\s-]/g, '')), digest(this.token))) return 'right';
    this.#guesses.charge(address, now);
    this.#guessedAt = now;
    return 'token';
  }

  forgetGuesses(): void {
    this.#guesses.reset();
  }
}
