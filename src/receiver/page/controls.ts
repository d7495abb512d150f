import { byId } from './dom.ts';

const VOLUME_STEPS = 10;
/** How long, in ms, a word about the volume or the pointer stays. */
const LINGER = 2000;

export interface Controlled {
  /** From 0 to 1. */
  setVolume(volume: number): void;
  /** Whether the browser is waiting for a key before it allows sound. */
  audioBlocked(): boolean;
  unblockAudio(): void;
  toggleStatistics?(): void;
  /** Asked first. Returns whether it has used the key, whose name is in lower case. */
  onKey?(key: string, repeat: boolean): boolean;
}

/** What each key does: a keyboard's, and a TV remote's as browsers name them. */
const ACTIONS = {
  fullScreen: ['f', 'enter', 'select', 'zoomtoggle'],
  mute: ['m', 'audiovolumemute', 'mediaplaypause', 'arrowleft'],
  louder: ['arrowup', '+', 'audiovolumeup'],
  quieter: ['arrowdown', '-', 'audiovolumedown'],
  statistics: ['s', 'info', 'arrowright'],
};

/** Keys, clicks and taps, for both the receiver's own page and those on other devices. */
export function listenForControls(page: Controlled): void {
  let [level, muted] = [VOLUME_STEPS, false];
  let timer: ReturnType<typeof setTimeout> | undefined;
  const setVolume = (nextLevel: number, nextMuted: boolean): void => {
    [level, muted] = [Math.max(0, Math.min(VOLUME_STEPS, nextLevel)), nextMuted];
    // Loudness goes with about the square of the gain.
    page.setVolume(muted ? 0 : (level / VOLUME_STEPS) ** 2);
    byId('volume').textContent = muted ? 'Muted' : `Volume ${level}`;
    clearTimeout(timer);
    if (!muted) timer = setTimeout(() => (byId('volume').textContent = ''), LINGER);
  };
  const run: Record<keyof typeof ACTIONS, () => void> = {
    fullScreen: toggleFullScreen,
    mute: () => setVolume(level, !muted),
    louder: () => setVolume(level + 1, false),
    quieter: () => setVolume(level - 1, false),
    statistics: () => page.toggleStatistics?.(),
  };

  addEventListener('keydown', (event) => {
    const { target, ctrlKey, metaKey, altKey, key = '' } = event;
    const typing =
      target instanceof HTMLInputElement || (target instanceof HTMLButtonElement && ['Enter', ' '].includes(key));
    if (ctrlKey || metaKey || altKey || typing) return;
    // The key that was asked for does nothing else.
    if (page.audioBlocked()) return page.unblockAudio();
    if (page.onKey?.(key.toLowerCase(), event.repeat)) return event.preventDefault();
    const action = (Object.keys(ACTIONS) as (keyof typeof ACTIONS)[]).find((name) =>
      ACTIONS[name].includes(key.toLowerCase()),
    );
    if (action) run[action]();
  });
  addEventListener('click', () => page.unblockAudio());
  byId('picture').addEventListener('dblclick', toggleFullScreen);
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
