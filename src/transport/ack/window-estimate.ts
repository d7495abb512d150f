import type { Millis } from '../../base/units.ts';
import { INITIAL_SEGMENTS } from '../congestion/loss-based.ts';

/** Past two empty intervals, more of them change nothing. */
const MAX_CATCHING_UP = 4;

/** A receiver's estimate of a NewReno sender's window, in segments, from what comes and what it answers (Smartacking, Fig. 1). */
export class WindowEstimate {
  /** The sender has been told of a loss at least once. */
  sawLoss = false;
  /** The window in the first slow start; undefined after it. */
  #starting: number | undefined = INITIAL_SEGMENTS;
  /** The window in congestion avoidance; undefined in slow start. */
  #avoiding: number | undefined;
  #threshold = 2;
  #ifSlowStart = 0;
  #current = { segments: 0, acks: 0, loss: false };
  #previous = { segments: 0, acks: 0 };
  #lossRecently = false;
  #duplicates = 0;
  #intervalEndsAt: Millis | undefined;

  get segments(): number {
    const known = this.#starting ?? this.#avoiding;
    if (known !== undefined) return Math.floor(known);
    const grown = this.#slowStartWindow();
    return grown > this.#threshold ? Math.max(this.#threshold, this.#previous.segments) + 2 : grown;
  }

  onInOrderSegment(): void {
    this.#current.segments++;
  }

  onAck(advanced: boolean): void {
    this.#duplicates = advanced ? 0 : this.#duplicates + 1;
    if (this.#duplicates === 3) this.sawLoss = this.#current.loss = true;
    if (!advanced) return;
    this.#current.acks++;
    if (this.#starting !== undefined) this.#starting++;
    if (this.#avoiding !== undefined) this.#avoiding += 1 / this.#avoiding;
  }

  /** Ends every round trip that has passed by `now`. */
  advance(rtt: Millis, now: Millis): void {
    this.#intervalEndsAt ??= now + rtt;
    for (let ended = 0; this.#intervalEndsAt <= now; ended++) {
      this.#endInterval();
      this.#intervalEndsAt = (ended < MAX_CATCHING_UP ? this.#intervalEndsAt : now) + rtt;
    }
  }

  #endInterval(): void {
    const { segments, acks } = this.#current;
    const outgrown = this.#ifSlowStart > segments + 2 && this.#previous.acks > 2;
    if (this.#avoiding === undefined && outgrown && !this.#lossRecently) this.#avoiding = segments + 1;
    // Two silent round trips are a timeout.
    const loss = this.#current.loss || (segments === 0 && this.#previous.segments === 0);
    if (loss && !this.#lossRecently) {
      this.#threshold = Math.max(Math.floor(this.segments / 2), 2);
      this.#starting = this.#avoiding = undefined;
    }
    if (segments > 1) this.#lossRecently = loss;
    this.#ifSlowStart = this.#slowStartWindow();
    this.#previous = { segments, acks };
    this.#current = { segments: 0, acks: 0, loss: false };
  }

  #slowStartWindow(): number {
    return this.#previous.segments + this.#previous.acks + this.#current.acks;
  }
}
