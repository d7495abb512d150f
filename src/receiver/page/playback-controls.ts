import type { PlaybackCommand, PlaybackState } from '../../media/playback.ts';
import { append, byId } from './dom.ts';
import { SystemMediaControls } from './media-session.ts';
import { PlaybackBar } from './playback-bar.ts';
import { abilitiesOf, commandForKey, SKIP } from './playback-keys.ts';
import { PressFilter, type Route } from './presses.ts';

/** Every way to control the source from the page: the bar, keys and the system's media controls. */
export class PlaybackControls {
  readonly #send: (command: PlaybackCommand) => void;
  readonly #bar: PlaybackBar;
  readonly #system: SystemMediaControls;
  readonly #presses = new PressFilter();
  #state: PlaybackState | undefined;

  /** `pressStop` is for the system's Stop key, which ends the projection and is no command to its source. */
  constructor(send: (command: PlaybackCommand) => void, pressStop: () => void) {
    this.#send = send;
    this.#bar = new PlaybackBar(send);
    this.#system = new SystemMediaControls((command) => this.#press(command, 'session'), pressStop);
  }

  /** Its `at` is on the page's clock. Undefined for a source that cannot be controlled. */
  show(state: PlaybackState | undefined): void {
    this.#state = state;
    this.#bar.show(state);
    this.#system.show(state);
    showKeys(state);
  }

  /** Returns whether the key means something for this source. */
  onKey(key: string, repeat: boolean): boolean {
    if (key === 'escape') return this.#bar.closeMenu();
    const fullScreen = !!document.fullscreenElement || document.body.classList.contains('kiosk');
    const command = this.#state && commandForKey(key, this.#state, fullScreen);
    if (command && (!repeat || command.action === 'skip')) this.#press(command, 'page');
    return command !== undefined;
  }

  #press(command: PlaybackCommand, route: Route): void {
    if (!this.#presses.take(route, performance.now())) return;
    this.#send(command);
    this.#bar.acknowledge(command);
  }
}

function showKeys(state: PlaybackState | undefined): void {
  const hint = byId('playback-keys');
  hint.replaceChildren();
  if (!state) return;
  const can = abilitiesOf(state);
  const uses: [able: boolean, keys: string[], use: string][] = [
    [can.pause, ['Space'], 'pause'],
    [can.seek, ['←', '→'], `${SKIP / 1000} s`],
    [can.list, ['P', 'N'], 'previous, next'],
    [can.audio, ['A'], 'audio'],
    [can.subtitles, ['C'], 'subtitles'],
  ];
  for (const [, keys, use] of uses.filter(([able]) => able)) {
    for (const key of keys) append(hint, 'kbd', '', key);
    hint.append(` ${use} `);
  }
}
