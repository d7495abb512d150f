import type { Millis } from '../../base/units.ts';

/** Some browsers tell of one press of a media key twice: as a key, and through the media session. */
const SAME_PRESS: Millis = 250;
/** A second press within this confirms the first. */
export const CONFIRM_TIME: Millis = 4000;

/** How a press reached the page: by its own keys and buttons, or through the system's media controls. */
export type Route = 'page' | 'session';

/** Counts each press once, by whichever routes it comes. */
export class PressFilter {
  #last: { route: Route; at: Millis } | undefined;

  /** Returns whether it is a new press. */
  take(route: Route, now: Millis): boolean {
    if (this.#last && this.#last.route !== route && now - this.#last.at < SAME_PRESS) return false;
    this.#last = { route, at: now };
    return true;
  }
}

/** Guards against a slip: the first press asks, and a second soon after confirms. */
export class Confirmation {
  readonly #filter = new PressFilter();
  #askedAt: Millis | undefined;

  press(route: Route, now: Millis): 'ask' | 'confirm' | 'ignore' {
    if (!this.#filter.take(route, now)) return 'ignore';
    const confirms = this.#askedAt !== undefined && now - this.#askedAt < CONFIRM_TIME;
    this.#askedAt = confirms ? undefined : now;
    return confirms ? 'confirm' : 'ask';
  }

  cancel(): void {
    this.#askedAt = undefined;
  }
}
