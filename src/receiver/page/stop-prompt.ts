import { byId } from './dom.ts';
import { CONFIRM_TIME, Confirmation, type Route } from './presses.ts';

/** Stops the projection at a second press, and says so at the first. */
export class StopPrompt {
  readonly #stop: () => void;
  readonly #confirmation = new Confirmation();
  #sender: string | undefined;
  #timer: ReturnType<typeof setTimeout> | undefined;

  constructor(stop: () => void) {
    this.#stop = stop;
  }

  /** Undefined between projections. A press that was meant for one does not count against the next. */
  setSender(sender: string | undefined): void {
    this.#sender = sender;
    this.cancel();
  }

  press(route: Route): void {
    if (this.#sender === undefined) return;
    const outcome = this.#confirmation.press(route, performance.now());
    if (outcome === 'ask') {
      this.#show(`Press again to stop the projection from ${this.#sender}`);
      this.#timer = setTimeout(() => this.cancel(), CONFIRM_TIME);
    } else if (outcome === 'confirm') {
      this.#show('');
      this.#stop();
    }
  }

  cancel(): void {
    this.#confirmation.cancel();
    this.#show('');
  }

  #show(text: string): void {
    clearTimeout(this.#timer);
    byId('stop-prompt').textContent = text;
    document.body.classList.toggle('stopping', text !== '');
  }
}
