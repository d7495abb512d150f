import { byId } from './dom.ts';
import { Toolbar } from './toolbar.ts';
import { Volume } from './volume.ts';

export interface Controlled {
  /** From 0 to 1. */
  setVolume(volume: number): void;
  /** Whether the browser is waiting for a key before it allows sound. */
  audioBlocked(): boolean;
  unblockAudio(): void;
  toggleStatistics?: () => void;
  toggleJoinInfo?: () => void;
  pressStop?: () => void;
  /** Asked first. Returns whether it has used the key, whose name is in lower case. */
  onKey?(key: string, repeat: boolean): boolean;
}

/** What each key does: a keyboard's, and a TV remote's as browsers name them. */
const ACTIONS = {
  fullScreen: ['f', 'enter', 'select', 'zoomtoggle'],
  mute: ['m', 'audiovolumemute', 'mediaplaypause', 'arrowleft'],
  louder: ['arrowup', '+', 'audiovolumeup'],
  quieter: ['arrowdown', '-', 'audiovolumedown'],
  statistics: ['s', 'arrowright'],
  joinInfo: ['i', 'info'],
  stop: ['q', 'mediastop'],
};
type Action = keyof typeof ACTIONS;

/** Only these go on while their key is held down. */
const REPEATING: Action[] = ['louder', 'quieter'];
/** Nobody presses these just to get the sound. */
const DELIBERATE: Action[] = ['joinInfo', 'stop'];

/** Keys, buttons, clicks and taps, for both the receiver's own page and those on other devices. */
export function listenForControls(page: Controlled): Toolbar {
  const run: Record<Action, (() => void) | undefined> = {
    fullScreen: toggleFullScreen,
    mute: () => volume.toggleMute(),
    louder: () => volume.step(1),
    quieter: () => volume.step(-1),
    statistics: page.toggleStatistics,
    joinInfo: page.toggleJoinInfo,
    stop: page.pressStop,
  };
  const toolbar = new Toolbar(run);
  const volume = new Volume((gain, muted) => {
    page.setVolume(gain);
    toolbar.setPressed('mute', muted);
    document.body.classList.toggle('muted', muted);
  });

  addEventListener('keydown', (event) => {
    const { target, ctrlKey, metaKey, altKey, repeat } = event;
    const key = event.key?.toLowerCase() ?? '';
    const typing =
      target instanceof HTMLInputElement || (target instanceof HTMLButtonElement && ['enter', ' '].includes(key));
    if (ctrlKey || metaKey || altKey || typing) return;
    const action = (Object.keys(ACTIONS) as Action[]).find((name) => run[name] && ACTIONS[name].includes(key));
    if (page.audioBlocked()) {
      page.unblockAudio();
      // The key that was asked for does nothing else. A muted page has not asked for one.
      if (!volume.muted && !(action && DELIBERATE.includes(action))) return;
    }
    if (toolbar.onKey(key) || page.onKey?.(key, repeat)) return event.preventDefault();
    if (action && (!repeat || REPEATING.includes(action))) run[action]?.();
  });
  addEventListener('click', () => page.unblockAudio());
  byId('picture').addEventListener('dblclick', toggleFullScreen);
  document.addEventListener('fullscreenchange', () => toolbar.setPressed('fullScreen', !!document.fullscreenElement));
  return toolbar;
}

function toggleFullScreen(): void {
  // An iPhone lets only a video fill the screen.
  const video = byId<HTMLElement & { webkitEnterFullscreen?(): void }>('picture');
  if (!document.documentElement.requestFullscreen) video.webkitEnterFullscreen?.();
  else
    (document.fullscreenElement ? document.exitFullscreen() : document.documentElement.requestFullscreen()).catch(
      () => {},
    );
}
