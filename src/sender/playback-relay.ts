import type { Millis } from '../base/units.ts';
import type { PlaybackControl, PlaybackState } from '../media/playback.ts';
import { withinPlaybackLimits } from '../protocol/playback-messages.ts';
import type { Session } from '../protocol/session.ts';

/** A connection that outlives an outage delivers what was pressed in it. By this age, whoever pressed has given up. */
const STALE_COMMAND: Millis = 1000;

/** Tells the receiver what a source is playing, and gives the source the receiver's commands. */
export class PlaybackRelay {
  readonly #playback: PlaybackControl;
  #session: Session | undefined;

  constructor(playback: PlaybackControl) {
    this.#playback = playback;
    playback.onChange((state) => this.#tell(state));
  }

  /** For each connection, before any frame goes on it. */
  attach(session: Session): void {
    this.#session = session;
    session.on('command', ({ at, command }) => {
      // One that was made while this device slept is dated ahead of its clock.
      if (command && Math.abs(performance.now() - at) <= STALE_COMMAND) this.#playback.command(command);
    });
    if (this.#playback.state) this.#tell(this.#playback.state);
  }

  #tell(state: PlaybackState): void {
    this.#session?.send('playback', withinPlaybackLimits(state));
  }
}
