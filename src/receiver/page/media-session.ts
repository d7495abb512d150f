import { type PlaybackCommand, type PlaybackState, positionAt } from '../../media/playback.ts';
import { abilitiesOf, SKIP } from './playback-keys.ts';

/** Chromium takes a sound of under 5 s for an effect, and gives it no controls. */
const SILENCE = { seconds: 10, sampleRate: 8000 } as const;

/** The Media Session API, by which a system passes on the media keys that it keeps for itself. */
export class SystemMediaControls {
  readonly #send: (command: PlaybackCommand) => void;
  readonly #pressStop: () => void;
  /** A browser gives a session only to a page with a media element that plays. A canvas and Web Audio do not count. */
  #silence: HTMLAudioElement | undefined;
  #state: PlaybackState | undefined;

  constructor(send: (command: PlaybackCommand) => void, pressStop: () => void) {
    this.#send = send;
    this.#pressStop = pressStop;
    // Where autoplay is blocked, it can start only now.
    for (const type of ['click', 'keydown']) addEventListener(type, () => this.#holdSession());
  }

  /** The play/pause key mutes a source that cannot seek, so the page then asks for no session. */
  show(playback: PlaybackState | undefined): void {
    const state = playback?.canSeek ? playback : undefined;
    if (!('mediaSession' in navigator) || !(state || this.#state)) return;
    const session = navigator.mediaSession;
    this.#state = state;
    this.#holdSession();
    this.#setHandlers(state);
    session.metadata = state ? new MediaMetadata({ title: state.title }) : null;
    session.playbackState = !state ? 'none' : state.status === 'paused' ? 'paused' : 'playing';
    if (state?.duration && state.duration > 0) {
      const position = Math.max(0, positionAt(state, performance.now()));
      session.setPositionState?.({ duration: state.duration / 1000, position: position / 1000 });
    } else {
      session.setPositionState?.();
    }
  }

  #setHandlers(state: PlaybackState | undefined): void {
    const can = state && abilitiesOf(state);
    const skip = ({ seekOffset }: MediaSessionActionDetails): number => (seekOffset ? 1000 * seekOffset : SKIP);
    const handlers: [
      MediaSessionAction,
      boolean | undefined,
      (details: MediaSessionActionDetails) => PlaybackCommand,
    ][] = [
      ['play', can?.pause, () => ({ action: 'play' })],
      ['pause', can?.pause, () => ({ action: 'pause' })],
      ['seekbackward', can?.seek, (details) => ({ action: 'skip', by: -skip(details) })],
      ['seekforward', can?.seek, (details) => ({ action: 'skip', by: skip(details) })],
      ['seekto', can?.seek, ({ seekTime = 0 }) => ({ action: 'seek', to: Math.max(0, 1000 * seekTime) })],
      ['previoustrack', can?.list, () => ({ action: 'previous' })],
      ['nexttrack', can?.list, () => ({ action: 'next' })],
    ];
    for (const [action, able, commandFor] of handlers)
      setHandler(action, able ? (details) => this.#send(commandFor(details)) : null);
    setHandler('stop', state ? this.#pressStop : null);
  }

  #holdSession(): void {
    if (!this.#state) {
      // With nothing loaded, the session ends.
      this.#silence?.removeAttribute('src');
      this.#silence?.load();
      this.#silence = undefined;
      return;
    }
    this.#silence ??= Object.assign(new Audio(silenceUrl()), { loop: true });
    if (this.#state.status === 'paused' && this.#silence.played.length > 0) this.#silence.pause();
    else this.#silence.play().catch(() => {});
  }
}

function setHandler(action: MediaSessionAction, handler: MediaSessionActionHandler | null): void {
  try {
    navigator.mediaSession.setActionHandler(action, handler);
  } catch {
    // A browser throws for an action that it does not have.
  }
}

let url: string | undefined;

/** A WAV file of 16-bit mono PCM. */
function silenceUrl(): string {
  const { seconds, sampleRate } = SILENCE;
  const bytes = 2 * seconds * sampleRate;
  const format = [Uint16Array.of(1, 1), Uint32Array.of(sampleRate, 2 * sampleRate), Uint16Array.of(2, 16)];
  const header = ['RIFF', Uint32Array.of(36 + bytes), 'WAVEfmt ', Uint32Array.of(16), ...format, 'data'];
  url ??= URL.createObjectURL(
    new Blob([...header, Uint32Array.of(bytes), new Uint8Array(bytes)], { type: 'audio/wav' }),
  );
  return url;
}
