import type { Millis } from '../../base/units.ts';
import { byId } from './dom.ts';
import { fitJoinInfo, focusResumeButton } from './join-info.ts';

/** Long enough to get a phone out and scan. */
const LINGER: Millis = 30_000;

/** The idle screen's address, PIN, code and token, shown for a while over a projection. */
export class JoinPanel {
  readonly #onChange: (shown: boolean) => void;
  #timer: ReturnType<typeof setTimeout> | undefined;

  constructor(onChange: (shown: boolean) => void) {
    this.#onChange = onChange;
    byId('picture').addEventListener('click', () => this.hide());
  }

  get shown(): boolean {
    return document.body.classList.contains('inviting');
  }

  toggle(): void {
    if (this.shown || document.body.dataset.state !== 'playing') {
      this.hide();
      return;
    }
    this.#set(true);
    this.#timer = setTimeout(() => this.hide(), LINGER);
    fitJoinInfo();
    focusResumeButton();
  }

  hide(): void {
    clearTimeout(this.#timer);
    this.#set(false);
  }

  #set(shown: boolean): void {
    document.body.classList.toggle('inviting', shown);
    this.#onChange(shown);
  }
}
