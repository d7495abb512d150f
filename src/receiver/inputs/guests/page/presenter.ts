import type { Millis } from '../../../../base/units.ts';
import type { PlaybackCommand } from '../../../../media/playback.ts';
import type { VisitState } from '../protocol.ts';
import { Refused } from '../refused.ts';
import { explain, type VisitApi } from './api.ts';
import type { ModelEvent } from './model.ts';
import type { Show, ShowEvents } from './show.ts';
import type { Store } from './store.ts';

const RETRY_INTERVAL: Millis = 1000;

/** One visit: keeps its poll going, and makes the TV and the page's shows agree with the model. */
export class Presenter {
  readonly #api: VisitApi;
  readonly #store: Store;
  #show: Show | undefined;
  #offered: Show | undefined;
  #stopRequest: Promise<void> | undefined;
  #closed = false;

  constructor(api: VisitApi, store: Store) {
    this.#api = api;
    this.#store = store;
  }

  /** What is on its way to the TV, or else what is there. */
  get show(): Show | undefined {
    return this.#offered ?? this.#show;
  }

  /**
   * Resolves when the visit is over. While the TV answers, no timer stands between two polls, since a hidden tab's
   * timers may wait for a minute.
   */
  async run(): Promise<void> {
    let failed = false;
    while (!this.#closed) {
      const { state: before, lost } = this.#store.model;
      try {
        const state = await this.#api.state(failed ? undefined : before?.version);
        // Its limits follow the space on its disk.
        if (!before || lost || state.busy !== before.busy) this.#dispatch({ type: 'tv', tv: await this.#api.tv() });
        if (lost) this.#show?.reconnect?.();
        failed = false;
        this.#hear(state);
      } catch (error) {
        if (this.#endsVisit(error)) return;
        // One failure is usual when a phone wakes.
        if (failed) {
          this.#dispatch({ type: 'lost' });
          await new Promise((resolve) => setTimeout(resolve, RETRY_INTERVAL));
        }
        failed = true;
      }
    }
  }

  /** What is on the TV stays there if this is refused. */
  async start(show: Show, name: string): Promise<void> {
    if (this.#closed || this.#store.model.starting) return show.close();
    this.#offered = show;
    this.#dispatch({ type: 'starting', kind: show.kind });
    try {
      // Were it overtaken, it would stop this one.
      await this.#stopRequest;
      const state = await show.offer(this.#api, name, this.#eventsOf(show));
      this.#show?.close();
      this.#show = show;
      this.#offered = undefined;
      this.#dispatch({ type: 'accepted', state });
      this.#carryOn();
    } catch (error) {
      show.close();
      this.#offered = undefined;
      if (!this.#endsVisit(error)) this.#dispatch({ type: 'refused', message: explain(error) });
    }
  }

  /** The camera goes off at once. The TV is told as soon as it can be. */
  stop(message?: string): void {
    this.#offered?.close();
    this.#dispatch({ type: 'stop', message });
    this.#carryOn();
  }

  command(command: PlaybackCommand): void {
    this.#dispatch({ type: 'command' });
    // The poll says so if the TV cannot be reached.
    this.#api.command(command).then(
      (state) => this.#hear(state),
      () => {},
    );
  }

  /** The page is going, perhaps to come back. What another page of this visit shows goes on. */
  leave(): void {
    if (!this.show) return;
    const unanswered = this.#offered !== undefined;
    this.stop();
    if (unanswered) this.#requestStop();
  }

  close(): void {
    this.#closed = true;
    this.#offered?.close();
    this.#show?.close();
    this.#offered = undefined;
    this.#show = undefined;
  }

  #eventsOf(show: Show): ShowEvents {
    return {
      onEnded: (message) => show === this.show && this.stop(message),
      onStalled: (stalled) => show === this.#show && this.#dispatch({ type: 'stalled', stalled }),
      onState: (state) => this.#hear(state),
    };
  }

  #endsVisit(error: unknown): boolean {
    if (!(error instanceof Refused) || error.code !== 'visitOver') return false;
    this.#dispatch({ type: 'visitOver', message: error.message });
    this.close();
    return true;
  }

  #hear(state: VisitState): void {
    this.#dispatch({ type: 'state', state });
    this.#carryOn();
  }

  #dispatch(event: ModelEvent): void {
    if (!this.#closed) this.#store.dispatch(event);
  }

  #carryOn(): void {
    const { showing, starting, stopping, state } = this.#store.model;
    if (showing && state && !this.#closed) {
      this.#show?.follow?.(state);
      return;
    }
    this.#show?.close();
    this.#show = undefined;
    if (stopping !== undefined && !starting && !this.#closed) this.#requestStop();
  }

  /** If it is lost, the next state that still has the presentation sends another. */
  #requestStop(): void {
    this.#stopRequest ??= this.#api
      .stop()
      .then((state) => this.#dispatch({ type: 'state', state }))
      .catch(() => {})
      .then(() => {
        this.#stopRequest = undefined;
      });
  }
}
