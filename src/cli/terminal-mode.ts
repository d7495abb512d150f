// Node's raw mode would take Ctrl-C, Ctrl-Z and Ctrl-S from the terminal too, so the mode is set with stty.
import { type ChildProcess, spawn, spawnSync } from 'node:child_process';
import { closeSync, openSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { constants } from 'node:os';
import { loadFunction } from '../base/ffi.ts';
import { runProgram } from '../base/programs.ts';

export const TERMINAL = '/dev/tty';

/** In ms. stty waits for output that a Ctrl-S is holding back. */
const STTY_TIMEOUT = 1000;
const SIG_IGN = 1;
/** Prints the mode before and after. */
const ENTER = 'stty -g && stty -icanon -echo min 1 time 0 && stty -g';
/** `$1` is the mode to go back to, and `$2` ours. If the terminal has another by now, a shell has set its own. */
const LEAVE = '[ "$(stty -g)" = "$2" ] && stty "$1"';

/** Runs `use` with a descriptor of its own, since a child's standard input is made to block. Undefined: there is no terminal. */
function withTerminal<T>(use: (descriptor: number) => T): T | undefined {
  let descriptor: number | undefined;
  try {
    descriptor = openSync(TERMINAL, 'r');
    return use(descriptor);
  } catch {
    return undefined;
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}

/** The script cannot be stopped half way by a key, or for being in the background. */
function runOnTerminal(script: string, args: string[] = []): string | undefined {
  return withTerminal(
    (terminal) =>
      spawnSync('sh', ['-c', `trap '' TTOU TSTP INT QUIT; ${script}`, 'sh', ...args], {
        stdio: [terminal, 'pipe', 'ignore'],
        encoding: 'utf8',
        timeout: STTY_TIMEOUT,
      }).stdout,
  );
}

/** For SIGKILL: a shell in a session of its own, which restores the mode when its pipe from this process closes. */
function startGuard(modes: string[]): ChildProcess | undefined {
  const guard = withTerminal((terminal) =>
    spawn('sh', ['-c', `read -r _ <&3; ${LEAVE}`, 'sh', ...modes], {
      stdio: [terminal, 'ignore', 'ignore', 'pipe'],
      detached: true,
    }),
  );
  return guard?.on('error', () => {});
}

/** Has the terminal give each key at once, with no echo. Returns what undoes that, or undefined if it cannot be done. */
export function enterCbreakMode(): (() => void) | undefined {
  const modes = runOnTerminal(ENTER)?.trim().split('\n');
  if (modes?.length !== 2) return undefined;
  const guard = startGuard(modes);
  return () => {
    runOnTerminal(LEAVE, modes);
    guard?.kill('SIGKILL');
  };
}

/** Under `stty tostop`, a line printed from the background would stop the picture. A handler would not do: the write would be retried for ever. */
export function allowBackgroundOutput(): void {
  loadFunction(null, 'intptr_t signal(int, intptr_t)')?.(constants.signals.SIGTTOU, SIG_IGN);
}

/** Whether the terminal is this job's. Any other job is stopped if it reads from it. Undefined: there is no terminal. */
export async function isForeground(): Promise<boolean | undefined> {
  const [own, foreground] = await processGroups();
  return Number(foreground) > 0 ? own === foreground : undefined;
}

/** This process's, and the terminal's foreground one. */
async function processGroups(): Promise<(string | undefined)[]> {
  const stat = await readFile('/proc/self/stat', 'utf8').catch(() => undefined);
  if (!stat)
    return (await runProgram('ps', ['-o', 'pgid=', '-o', 'tpgid=', '-p', `${process.pid}`])).trim().split(/\s+/);
  // proc(5): after the name come the state, ppid, pgrp, session, tty_nr and tpgid.
  const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  return [fields[2], fields[5]];
}
