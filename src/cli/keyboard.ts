import { EventEmitter } from 'node:events';
import { closeSync, constants, openSync } from 'node:fs';
import { emitKeypressEvents, type Key } from 'node:readline';
import { isatty, ReadStream } from 'node:tty';
import { descriptorOf } from '../base/ffi.ts';
import type { Millis } from '../base/units.ts';
import { STANDARD_INPUT } from '../sources/player/address.ts';
import { allowBackgroundOutput, enterCbreakMode, isForeground, TERMINAL } from './terminal-mode.ts';

/** `fg` sends no signal to a job that is running, so one in the background looks this often. */
const FOREGROUND_POLL: Millis = 250;

interface KeyboardEvents {
  /** A character in lower case, or a name such as `left` or `space`. */
  key: [name: string];
}

/** The terminal's keys, from now until the process exits, whenever it is in the foreground. */
export class Keyboard extends EventEmitter<KeyboardEvents> {
  readonly #quitKey: string | undefined;
  #inBackground = false;
  #lent = false;
  /** Gives the terminal back, while it is held. */
  #giveBack: (() => void) | undefined;
  #timer: NodeJS.Timeout | undefined;

  /** `quitKey` does what Ctrl-C does. */
  constructor(quitKey?: string) {
    super();
    this.#quitKey = quitKey;
  }

  get inBackground(): boolean {
    return this.#inBackground;
  }

  /** Resolves with whether there are keys, now or after `fg`. */
  async open(): Promise<boolean> {
    process.on('exit', () => this.#release());
    if (process.platform === 'win32') {
      this.#giveBack = this.#listenTo(takeConsole());
      return !!this.#giveBack;
    }
    await this.#followForeground();
    if (!this.#giveBack && !this.#inBackground) return false;
    allowBackgroundOutput();
    for (const signal of ['SIGTSTP', 'SIGQUIT'] as const) this.#releaseBefore(signal);
    // SIGSTOP gives no warning, and the shell may have changed the mode since.
    process.on('SIGCONT', () => this.#takeAgain());
    return true;
  }

  /** Leaves the terminal to a prompt, until that is over. */
  async lendTo<Answer>(prompt: () => Promise<Answer>): Promise<Answer> {
    this.#lent = true;
    this.#release();
    try {
      return await prompt();
    } finally {
      this.#lent = false;
      if (process.platform === 'win32') this.#giveBack = this.#listenTo(takeConsole());
      else await this.#followForeground();
    }
  }

  /** The signal then does as it would have: it stops the process, or ends it. */
  #releaseBefore(signal: NodeJS.Signals): void {
    process.once(signal, () => {
      this.#release();
      process.kill(process.pid, signal);
      this.#releaseBefore(signal);
      // With no shell to continue it, a process is not stopped, and so gets no SIGCONT.
      this.#takeAgain();
    });
  }

  #takeAgain(): void {
    this.#release();
    void this.#followForeground();
  }

  async #followForeground(): Promise<void> {
    const foreground = await isForeground();
    clearTimeout(this.#timer);
    this.#inBackground = foreground === false;
    if (foreground && !this.#lent) this.#giveBack ??= this.#listenTo(takeTerminal());
    if (this.#inBackground) this.#timer = setTimeout(() => this.#takeAgain(), FOREGROUND_POLL).unref();
  }

  #release(): void {
    this.#giveBack?.();
    this.#giveBack = undefined;
  }

  #listenTo(held: HeldTerminal | undefined): (() => void) | undefined {
    if (!held) return undefined;
    emitKeypressEvents(held.input);
    // A terminal that has hung up fails to be read, and SIGHUP ends the command.
    held.input.on('error', () => {}).on('keypress', (_, key: Key) => this.#onKey(key));
    return held.giveBack;
  }

  #onKey({ name, sequence = '', ctrl, meta }: Key): void {
    if (name && name === (ctrl ? 'c' : this.#quitKey) && !meta) process.emit('SIGINT', 'SIGINT');
    else if (!ctrl && !meta) this.emit('key', name ?? sequence);
  }
}

interface HeldTerminal {
  input: ReadStream;
  giveBack(): void;
}

function takeTerminal(): HeldTerminal | undefined {
  const input = openInput(TERMINAL, constants.O_RDONLY);
  const leaveCbreakMode = input && enterCbreakMode();
  if (!input || !leaveCbreakMode) return void input?.destroy();
  const giveBack = (): void => {
    input.destroy();
    leaveCbreakMode();
  };
  return { input, giveBack };
}

/** Windows has no stty and no job control. */
function takeConsole(): HeldTerminal | undefined {
  const input = openInput('\\\\.\\CONIN$', constants.O_RDWR)?.setRawMode(true);
  return input && { input, giveBack: () => input.setRawMode(false).destroy() };
}

function openInput(path: string, flags: number): ReadStream | undefined {
  try {
    const descriptor = openSync(path, flags);
    const input = new ReadStream(descriptor);
    // libuv opens a terminal again where it can, and then closes only its own descriptor.
    if (![-1, descriptor].includes(descriptorOf(input))) closeSync(descriptor);
    return input;
  } catch {
    return undefined;
  }
}

/** Undefined unless standard input is a terminal, or is the media of a command that has one. */
export async function openKeyboard(sources: string[]): Promise<Keyboard | undefined> {
  if (isatty(0) === sources.some((source) => STANDARD_INPUT.includes(source))) return undefined;
  const keyboard = new Keyboard('q');
  return (await keyboard.open()) ? keyboard : undefined;
}
