import type { PlaybackControl, PlaybackState } from '../media/playback.ts';
import type { SenderStatus } from '../sender/status.ts';
import type { FrameSource } from '../sources/frame-source.ts';
import type { PrivacyState } from '../sources/privacy/privacy-gate.ts';
import { PrivacySource } from '../sources/privacy/privacy-source.ts';
import { printError } from './errors.ts';
import type { Keyboard } from './keyboard.ts';
import { bindingsFor, commandFor, describeKeys, type KeyBinding } from './keys.ts';
import { describeStatus, describeTrackChanges } from './status-line.ts';
import { say, showStatus } from './terminal.ts';

const PRIVACY_NEWS: Record<PrivacyState, string | undefined> = {
  frozen: 'Frozen: no picture or sound is being sent. Press f to go on.',
  blank: 'Blank: no picture or sound is being sent. Press b to go on.',
  resuming: undefined,
  live: 'Live again.',
};

/** A projection at the sender's terminal: the keys that steer it, and the status line. */
export class SenderControls {
  readonly #keyboard: Keyboard | undefined;
  #playback: PlaybackControl | undefined;
  #privacy: PrivacySource | undefined;
  #status: SenderStatus | undefined;
  #lastState: PlaybackState | undefined;
  #projecting = false;
  #keysSaid = false;

  constructor(keyboard: Keyboard | undefined) {
    this.#keyboard = keyboard;
    keyboard?.on('key', (key) => this.#onKey(key));
  }

  /** Returns the source to project in its place. */
  attach(source: FrameSource): FrameSource {
    this.#playback = source.playback;
    source.playback?.onChange((state) => this.#onPlayback(state));
    if (!this.#keyboard) return source;
    this.#privacy = new PrivacySource(source, { onChange: (state) => this.#onPrivacy(state), onProblem: printError });
    return this.#privacy;
  }

  onProjecting(): void {
    this.#projecting = true;
    if (!this.#playback) this.#sayKeysOnce();
  }

  onStatus(status: SenderStatus): void {
    this.#status = status;
    this.#showStatus();
  }

  close(): void {
    this.#projecting = false;
  }

  get #bindings(): KeyBinding[] {
    const playback = this.#playback;
    return playback && !playback.state ? [] : bindingsFor(playback?.state, this.#privacy?.state ?? 'live');
  }

  #onKey(key: string): void {
    if (!this.#projecting) return;
    if (key === '?') this.#say(describeKeys(this.#bindings));
    const command = commandFor(key, this.#bindings);
    if (!command) return;
    switch (command.action) {
      case 'freeze':
      case 'blank':
      case 'lift':
        this.#privacy?.[command.action]();
        break;
      default:
        this.#playback?.command(command);
    }
  }

  #onPlayback(state: PlaybackState): void {
    // What it can do is known once it has been opened.
    if (state.status !== 'loading') this.#sayKeysOnce();
    if (this.#keyboard && this.#lastState) for (const line of describeTrackChanges(this.#lastState, state)) say(line);
    this.#lastState = state;
    this.#showStatus();
  }

  #onPrivacy(state: PrivacyState): void {
    const news = PRIVACY_NEWS[state];
    if (news) say(news);
    this.#showStatus();
  }

  #sayKeysOnce(): void {
    if (this.#keyboard && !this.#keysSaid) say(describeKeys(this.#bindings));
    this.#keysSaid = true;
  }

  #say(line: string): void {
    say(line);
    this.#showStatus();
  }

  /** From the background it would be drawn over the shell's prompt. */
  #showStatus(): void {
    if (!this.#projecting || this.#keyboard?.inBackground) return;
    const line = { status: this.#status, playback: this.#playback?.state, privacy: this.#privacy?.state ?? 'live' };
    showStatus(describeStatus(line, performance.now()));
  }
}
