import type { Millis } from '../../base/units.ts';
import { clockTime } from '../../base/words.ts';
import { type PlaybackCommand, type PlaybackState, positionAt } from '../../media/playback.ts';
import { append, byId } from './dom.ts';
import { abilitiesOf } from './playback-keys.ts';

/** While the source plays, the bar fades this long after it was last used. */
const LINGER: Millis = 3000;
/** The same for a menu that was opened to be read, and in a pause. It covers the subtitles, and part of a photo. */
const LONG_LINGER: Millis = 10_000;
const REDRAW: Millis = 250;
/** The thumb stays where it was let go until the sender answers, or for this long. */
const ANSWER_TIME: Millis = 1500;

const MENUS = ['audio', 'subtitles'] as const;
type Menu = (typeof MENUS)[number];

/** The title, the seek bar, the buttons and the track menus. */
export class PlaybackBar {
  readonly #send: (command: PlaybackCommand) => void;
  readonly #bar = byId('bar');
  readonly #seek = byId<HTMLInputElement>('seek');
  #state: PlaybackState | undefined;
  #menu: Menu | undefined;
  #shownUntil: Millis = 0;
  #usedAt: Millis = 0;
  #dragging = false;
  #answerBy: Millis = 0;

  constructor(send: (command: PlaybackCommand) => void) {
    this.#send = send;
    for (const action of ['previous', 'toggle', 'next'] as const)
      byId(action).addEventListener('click', () => send({ action }));
    for (const menu of MENUS)
      byId(menu).addEventListener('click', () => this.#openMenu(this.#menu === menu ? undefined : menu));
    byId('picture').addEventListener('click', () => this.closeMenu());
    // A button that kept the focus after a click would take Space and OK for itself.
    this.#bar.addEventListener('mousedown', (event) => event.target === this.#seek || event.preventDefault());
    this.#listenToSeekBar();

    // A finger wakes it only as it lifts, so that the same tap presses nothing.
    addEventListener('pointermove', ({ pointerType }) => pointerType === 'touch' || this.#wake());
    addEventListener('click', () => this.#wake(this.#menu ? LONG_LINGER : LINGER));
    this.#bar.addEventListener('focusin', () => this.#wake());
    setInterval(() => this.#draw(), REDRAW);
  }

  show(state: PlaybackState | undefined): void {
    const before = this.#state;
    this.#state = state;
    this.#answerBy = 0;
    this.#bar.hidden = !state;
    if (state) this.#describe(state);
    if (!state || state.item !== before?.item) this.#dragging = false;
    this.#openMenu(state && this.#menu && abilitiesOf(state)[this.#menu] ? this.#menu : undefined);
    if (state?.status === 'paused' || (state && before && wasControlled(before, state))) this.#wake();
    else this.#draw();
  }

  /** Shows what a key has done. */
  acknowledge({ action }: PlaybackCommand): void {
    this.#openMenu(action === 'audioTrack' ? 'audio' : action === 'subtitleTrack' ? 'subtitles' : undefined);
    this.#wake();
  }

  /** Returns whether one was open. */
  closeMenu(): boolean {
    const open = this.#menu !== undefined;
    this.#openMenu(undefined);
    return open;
  }

  #listenToSeekBar(): void {
    const seek = this.#seek;
    seek.addEventListener('input', () => {
      this.#dragging = true;
      this.#wake();
    });
    seek.addEventListener('change', () => {
      this.#dragging = false;
      this.#answerBy = performance.now() + ANSWER_TIME;
      this.#send({ action: 'seek', to: seek.valueAsNumber });
    });
    // There is no `change` from a thumb that is put back where it was.
    for (const type of ['pointerup', 'pointercancel'])
      seek.addEventListener(type, () =>
        setTimeout(() => {
          this.#dragging = false;
          seek.blur();
        }),
      );
  }

  #describe(state: PlaybackState): void {
    const can = abilitiesOf(state);
    this.#bar.dataset.status = state.status;
    byId('title').textContent = state.title;
    byId('item').textContent = can.list ? `${state.item + 1} of ${state.items}` : '';
    byId('toggle').setAttribute('aria-label', state.status === 'paused' ? 'Play' : 'Pause');
    byId('toggle').hidden = !can.pause;
    byId('previous').hidden = !can.list;
    byId('next').hidden = !can.list;
    for (const menu of MENUS) byId(menu).hidden = !can[menu];
    this.#seek.hidden = !can.seek || !state.duration;
    this.#seek.max = String(state.duration ?? 0);
  }

  #openMenu(menu: Menu | undefined): void {
    const list = byId('menu');
    const hadFocus = list.contains(document.activeElement);
    if (hadFocus && this.#menu && !menu) byId(this.#menu).focus();
    this.#menu = menu;
    for (const each of MENUS) byId(each).setAttribute('aria-expanded', String(each === menu));
    list.hidden = !menu;
    list.replaceChildren();
    if (!menu || !this.#state) return;
    for (const { name, chosen, command } of choicesIn(menu, this.#state)) {
      const button = append(list, 'button', '', name);
      button.setAttribute('role', 'menuitemradio');
      button.setAttribute('aria-checked', String(chosen));
      button.addEventListener('click', () => {
        if (!chosen) this.#send(command);
        this.closeMenu();
      });
    }
    const current = list.querySelector<HTMLElement>('[aria-checked="true"]');
    current?.scrollIntoView({ block: 'nearest' });
    if (hadFocus) current?.focus();
  }

  #wake(time: Millis = LINGER): void {
    this.#usedAt = performance.now();
    this.#shownUntil = Math.max(this.#shownUntil, this.#usedAt + time);
    this.#draw();
  }

  #draw(): void {
    const state = this.#state;
    const now = performance.now();
    const inUse = this.#dragging || now < this.#shownUntil;
    const paused = state?.status === 'paused';
    const shown = !!state && (inUse || (paused && now < this.#usedAt + LONG_LINGER));
    byId('pause-mark').hidden = !paused || shown;
    document.body.classList.toggle('controlling', shown);
    if (!inUse && this.#menu) this.closeMenu();
    if (!shown) return;
    const chosen = this.#dragging || now < this.#answerBy;
    const position = chosen ? this.#seek.valueAsNumber : positionAt(state, now);
    if (!chosen) this.#seek.valueAsNumber = position;
    this.#seek.style.setProperty('--played', `${(100 * position) / (state.duration || 1)}%`);
    byId('time').textContent = clockTime(position) + (state.duration ? ` / ${clockTime(state.duration)}` : '');
  }
}

/** Whether someone did this, perhaps at the sender. The bar stays away when a list moves on or a film loops. */
function wasControlled(before: PlaybackState, state: PlaybackState): boolean {
  if (before.status === 'paused') return true;
  return state.item === before.item && state.status === 'loading' && state.canSeek && state.position > 0;
}

function choicesIn(menu: Menu, state: PlaybackState): { name: string; chosen: boolean; command: PlaybackCommand }[] {
  const audio = menu === 'audio';
  const current = audio ? state.audioTrack : state.subtitleTrack;
  const tracks = (audio ? state.audioTracks : state.subtitleTracks).map((name, track) => ({
    name: name || `Track ${track + 1}`,
    chosen: track === current,
    command: { action: audio ? 'audioTrack' : 'subtitleTrack', track } as const,
  }));
  if (audio) return tracks;
  return [{ name: 'Off', chosen: current === null, command: { action: 'subtitleTrack', track: null } }, ...tracks];
}
