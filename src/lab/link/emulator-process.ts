import { type ChildProcess, spawn } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { killOnExit } from '../../base/programs.ts';
import type { Reply, Requests } from './messages.ts';

const ENTRY = fileURLToPath(new URL('./emulator.js', import.meta.url));

/** Starts an emulator, and asks it things. */
export class EmulatorProcess {
  readonly #child: ChildProcess;
  readonly #waiting = new Map<number, (reply: Reply, handle?: unknown) => void>();
  readonly #exited: Promise<void>;
  readonly #gone = new AbortController();
  /** Aborts when the process has ended. */
  readonly gone: AbortSignal = this.#gone.signal;
  #lastId = 0;
  #stderr = '';

  /** `under`: a command that it runs under. */
  constructor(under: string[]) {
    const [program = '', ...args] = [...under, process.execPath, ENTRY];
    // In its own process group, so that Ctrl-C leaves the link up while the two ends say goodbye.
    this.#child = spawn(program, args, {
      stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
      detached: process.platform !== 'win32',
      windowsHide: true,
    });
    killOnExit(this.#child);
    this.#child.on('message', (reply: Reply, handle) => this.#waiting.get(reply.id)?.(reply, handle));
    this.#child.stderr?.on('data', (text) => {
      this.#stderr += text;
    });
    this.#child.on('error', (error: NodeJS.ErrnoException) => {
      this.#stderr ||= error.code === 'ENOENT' ? `${program} is not installed` : error.message;
    });
    this.#exited = new Promise((resolve) => this.#child.once('close', () => resolve()));
    void this.#exited.then(() => this.#gone.abort(new Error('The link emulator has stopped.')));
  }

  /** Resolves with the answer, and the socket that came with it. */
  ask<Type extends keyof Requests>(
    type: Type,
    body: Requests[Type][0],
  ): Promise<{ result: Requests[Type][1]; handle: unknown }> {
    const id = ++this.#lastId;
    const gone = this.#exited.then(() => {
      throw new Error(this.#stderr.trim().split('\n')[0] || 'the link emulator has stopped');
    });
    const answered = new Promise<{ result: Requests[Type][1]; handle: unknown }>((resolve, reject) => {
      this.#waiting.set(id, ({ result, error }, handle) => {
        this.#waiting.delete(id);
        if (error) reject(Object.assign(new Error(error.message), { code: error.code }));
        else resolve({ result: result as Requests[Type][1], handle });
      });
    });
    if (this.#child.connected) this.#child.send({ id, type, body }, () => {});
    return Promise.race([answered, gone]);
  }

  close(): Promise<void> {
    this.#child.kill('SIGKILL');
    return this.#exited;
  }
}
