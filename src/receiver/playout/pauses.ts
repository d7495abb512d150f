import type { Millis } from '../../base/units.ts';
import type { PlaybackState } from '../../media/playback.ts';

/** A seek key that is held down makes fewer in the 30 s that copied video can be behind. */
const MAX_CHANGES = 4096;

export type PauseState = Pick<PlaybackState, 'at' | 'status' | 'pausedMs'>;

interface Change {
  at: Millis;
  playing: boolean;
  /** The time not playing, as the sender counts it and since the first change that was heard of. */
  reported: Millis;
  total: Millis;
}

/** When a source was paused or loading, on the clock of its frames. States that were lost leave the total right. */
export class Pauses {
  readonly #changes: Change[] = [];
  #hasPlayed = false;

  /** By the latest state, which may be a moment ahead. */
  get paused(): boolean {
    return this.#changes.at(-1)?.playing === false;
  }

  add({ at: stated, status, pausedMs }: PauseState): void {
    const last = this.#changes.at(-1);
    const at = Math.max(stated, last?.at ?? stated);
    let total = 0;
    if (last) {
      const span = at - last.at;
      // The sender counts from its first frame, so the wait for that is missing.
      const opening = !this.#hasPlayed && last.reported === 0;
      total = last.total + (opening ? span : Math.max(0, Math.min(span, pausedMs - last.reported)));
    }
    const playing = status === 'playing';
    this.#hasPlayed ||= playing;
    if (this.#changes.push({ at, playing, reported: pausedMs, total }) > MAX_CHANGES) this.#changes.shift();
  }

  includes(time: Millis): boolean {
    return this.#changes.findLast(({ at }) => at <= time)?.playing === false;
  }

  /** All the time not playing before `time`. */
  before(time: Millis): Millis {
    const index = this.#changes.findLastIndex(({ at }) => at <= time);
    const change = this.#changes[index];
    const next = this.#changes[index + 1];
    if (!change) return next?.total ?? 0;
    if (!change.playing) return Math.min(change.total + time - change.at, next?.total ?? Number.POSITIVE_INFINITY);
    // A pause whose start was lost is taken to have lasted up to the next change.
    return next ? Math.max(change.total, next.total - (next.at - time)) : change.total;
  }
}
