import type { Millis } from '../../base/units.ts';
import type { PlaybackState } from '../../media/playback.ts';

export type ClockState = Pick<PlaybackState, 'at' | 'status' | 'pausedMs' | 'position'>;

/** Says when playback stops and goes on, and adds up the time that it has stood still since the first frame. */
export class PlayClock {
  state: ClockState = { at: Number.NEGATIVE_INFINITY, status: 'loading', pausedMs: 0, position: 0 };
  /** When the first frame was given. */
  began: Millis = Number.POSITIVE_INFINITY;
  /** Of `pausedMs`, what the user asked for. */
  #paused: Millis = 0;
  readonly #onChange: (state: ClockState) => void;

  constructor(onChange: (state: ClockState) => void) {
    this.#onChange = onChange;
  }

  set(status: ClockState['status'], time: Millis, position: Millis): void {
    const before = this.state;
    const at = Math.max(time, before.at);
    const stood = before.status === 'playing' ? 0 : Math.max(0, at - Math.max(before.at, this.began));
    if (before.status === 'paused') this.#paused += stood;
    this.state = { at, status, pausedMs: before.pausedMs + stood, position: Math.max(0, position) };
    this.#onChange(this.state);
  }

  /** When it will have run for `duration`, unless it is paused again. */
  after(duration: Millis): Millis {
    return this.state.status === 'paused' ? Number.POSITIVE_INFINITY : this.began + this.#paused + duration;
  }
}
