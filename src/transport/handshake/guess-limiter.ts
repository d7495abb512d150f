import type { Millis } from '../../base/units.ts';

const PER_ADDRESS = 5;
const PER_ADDRESS_WINDOW: Millis = 3_600_000;
/** With six digits, a guesser has 3 chances in 100,000 before someone at the receiver must step in. */
const IN_ALL = 30;
/** A guess this young may be a good login that is about to finish. */
const UNDECIDED_FOR: Millis = 1000;

export interface Guess {
  network: string;
  at: Millis;
}

/** An IPv4 address, or an IPv6 address's /64, since one device can use any address in that. */
export function networkOf(address: string): string {
  const plain = address.replace(/%.*/, '').replace(/^::ffff:(?=\d+\.)/i, '');
  if (!plain.includes(':')) return plain;
  const [head = [], tail = []] = plain.split('::').map((part) => (part ? part.split(':') : []));
  const groups = [...head, ...Array<string>(Math.max(0, 8 - head.length - tail.length)).fill('0'), ...tail];
  return groups
    .slice(0, 4)
    .map((group) => Number.parseInt(group, 16).toString(16))
    .join(':');
}

/** Counts each PAKE answer as a guess at the PIN until its login completes: the client learns the result first. */
export class GuessLimiter {
  #guesses: Guess[] = [];

  /** `wait`: a limit is reached only by counting logins that may yet succeed. */
  check(address: string, now: Millis): 'allow' | 'wait' | 'guesses' | 'paused' {
    const network = networkOf(address);
    const own = this.#guesses.filter((guess) => guess.network === network && now - guess.at < PER_ADDRESS_WINDOW);
    if (this.paused(now)) return 'paused';
    if (decided(own, now) >= PER_ADDRESS) return 'guesses';
    return own.length >= PER_ADDRESS || this.#guesses.length >= IN_ALL ? 'wait' : 'allow';
  }

  paused(now: Millis): boolean {
    return decided(this.#guesses, now) >= IN_ALL;
  }

  charge(address: string, now: Millis): Guess {
    const guess = { network: networkOf(address), at: now };
    this.#guesses.push(guess);
    return guess;
  }

  refund(guess: Guess): void {
    this.#guesses = this.#guesses.filter((other) => other !== guess);
  }

  reset(): void {
    this.#guesses = [];
  }
}

function decided(guesses: Guess[], now: Millis): number {
  return guesses.filter((guess) => now - guess.at >= UNDECIDED_FOR).length;
}
