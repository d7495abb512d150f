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

/** A source at the sender's terminal, through each of its projections: the keys that steer it, and the status line. */
export class SenderControls {
  readonly #keyboard: Keyboard | undefined;
  readonly #onPrivacyChange: () => void;
  #playback: PlaybackControl | undefined;
  /** Of the present projection or, between two, of the last. */
  #privacy: PrivacySource | undefined;
  /** Of one that has not begun yet. */
  #next: PrivacySource | undefined;
  #status: SenderStatus | undefined;
  #lastState: PlaybackState | undefined;
  #projecting = false;
  #keysSaid = false;

  constructor(keyboard: Keyboard | undefined, onPrivacyChange: () => void) {
    this.#keyboard = keyboard;
    this.#onPrivacyChange = onPrivacyChange;
    keyboard?.on('key', (key) => this.#onKey(key));
  }

  get privacy(): PrivacyState {
    return this.#privacy?.state ?? 'live';
  }

  /** Returns the source to project in its place. */
  attach(source: FrameSource): FrameSource {
    this.#playback = source.playback;
    source.playback?.onChange((state) => this.#onPlayback(state));
    if (!this.#keyboard) return source;
    const onChange = (): void => {
      if (this.#privacy === next) this.#onPrivacy();
    };
    const next = new PrivacySource(source, { onChange, onProblem: printError });
    this.#next = next;
    return next;
  }

  onProjecting(): void {
    const { privacy } = this;
    this.#projecting = true;
    // What was hidden stays so. A new projection has no picture to freeze.
    if (privacy !== 'live') this.#next?.blank();
    if (privacy === 'resuming') this.#next?.lift();
    this.#privacy = this.#next;
    if (privacy !== 'live') this.#onPrivacy();
    if (!this.#playback) this.#sayKeysOnce();
  }

  onStatus(status: SenderStatus): void {
    this.#status = status;
    this.#showStatus();
  }

  close(): void {
    this.#projecting = false;
    this.#status = undefined;
  }

  get #bindings(): KeyBinding[] {
    const playback = this.#playback;
    return playback && !playback.state ? [] : bindingsFor(playback?.state, this.privacy);
  }

  #onKey(key: string): void {
    // Between a publisher's projections, a key can hide the next one.
    if (!this.#projecting && (this.#playback || !this.#privacy)) return;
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

  #onPrivacy(): void {
    const news = PRIVACY_NEWS[this.privacy];
    if (news) say(news);
    this.#onPrivacyChange();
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
    const line = { status: this.#status, playback: this.#playback?.state, privacy: this.privacy };
    showStatus(describeStatus(line, performance.now()));
  }
}
