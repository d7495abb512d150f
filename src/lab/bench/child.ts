import { spawn } from 'node:child_process';
import { diesWithUs, killOnExit } from '../../base/programs.ts';
import type { Defer } from './trial-link.ts';

const KEPT_CHARACTERS = 300;

export interface Child {
  pid: number;
  closed: Promise<void>;
  /** Throws, with its last words, if it has ended. */
  checkAlive(): void;
}

export interface ChildOptions {
  /** Added to this process's environment. */
  env?: NodeJS.ProcessEnv;
  onOutput?: (data: Buffer) => void;
  /** For a program that must tidy up after itself. Default SIGKILL. */
  stopSignal?: NodeJS.Signals;
}

/** Starts a program that outlives neither the trial nor this process. */
export function startChild(
  name: string,
  program: string,
  args: string[],
  defer: Defer,
  { env, onOutput, stopSignal = 'SIGKILL' }: ChildOptions = {},
): Child {
  const [command, ...prefix] = diesWithUs(program);
  const child = spawn(command, [...prefix, ...args], {
    env: { ...process.env, ...env },
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  killOnExit(child);
  child.stdout.on('data', (data: Buffer) => onOutput?.(data));
  let lastWords = '';
  let ended = false;
  const hear = (text: unknown): void => {
    lastWords = `${lastWords}${text}`.slice(-KEPT_CHARACTERS);
  };
  child.on('error', hear).stderr.on('data', hear);
  const closed = new Promise<void>((resolve) => {
    child.once('close', () => {
      ended = true;
      resolve();
    });
  });
  defer(() => {
    child.kill(stopSignal);
    return closed;
  });
  return {
    pid: child.pid ?? 0,
    closed,
    checkAlive(): void {
      if (ended) throw new Error(`${name} ended early. ${lastWords.trim()}`);
    },
  };
}
