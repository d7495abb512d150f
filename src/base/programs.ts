import { type ChildProcess, execFile, spawnSync } from 'node:child_process';
import { accessSync, constants, statSync } from 'node:fs';
import { delimiter, join } from 'node:path';

const INSTALL_HINTS: Partial<Record<NodeJS.Platform, string>> = {
  linux: 'sudo apt install ffmpeg',
  darwin: 'brew install ffmpeg',
  win32: 'winget install ffmpeg',
};

function isProgram(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** The first program of that name on the PATH. */
export function findProgram(name: string): string | undefined {
  const file = process.platform === 'win32' ? `${name}.exe` : name;
  const folders = (process.env.PATH ?? '').split(delimiter).filter(Boolean);
  return folders.map((folder) => join(folder, file)).find(isProgram);
}

/** Where ffmpeg or ffprobe is: `$FFMPEG_PATH` or `$FFPROBE_PATH`, or else the PATH. */
export function requireProgram(name: 'ffmpeg' | 'ffprobe'): string {
  const variable = `${name.toUpperCase()}_PATH`;
  const chosen = process.env[variable];
  if (chosen && !isProgram(chosen))
    throw new Error(`${variable} names ${chosen}, which is not a program. Correct or unset it.`);
  const path = chosen || findProgram(name);
  if (path) return path;
  const hint = INSTALL_HINTS[process.platform] ?? "your system's package manager";
  throw new Error(`${name} was not found on the PATH. Install it (${hint}), or set ${variable}.`);
}

/** Runs a short question. Resolves with all that it printed, whatever its exit status. */
export function runProgram(name: string, args: string[], timeout = 10_000): Promise<string> {
  return new Promise((resolve) => {
    const program = name === 'ffmpeg' ? requireProgram(name) : name;
    killOnExit(
      execFile(program, args, { timeout, killSignal: 'SIGKILL', windowsHide: true }, (_error, stdout, stderr) =>
        resolve(stdout + stderr),
      ),
    );
  });
}

let setpriv: string[] | undefined;

/**
 * The start of a command line for a program that the kernel kills if this process is killed, on Linux.
 * Elsewhere it ends when it next uses a broken pipe, which one that is stuck on its input never does.
 */
export function diesWithUs(program: string): [string, ...string[]] {
  if (!setpriv) {
    const path = process.platform === 'linux' ? findProgram('setpriv') : undefined;
    const options = ['--pdeathsig', 'KILL'];
    setpriv = path && spawnSync(path, [...options, 'true']).status === 0 ? [path, ...options] : [];
  }
  return [...setpriv, program] as string[] as [string, ...string[]];
}

const children = new Set<ChildProcess>();

export function outOfDescriptors(): Error {
  return new Error(
    'No other program can be started, because too many files are open. Raise the limit with "ulimit -n".',
  );
}

/** Kills the child when this process exits. Throws for one that has no pipes, which is how Node tells of EMFILE. */
export function killOnExit(child: ChildProcess): void {
  if (!child.stdio) {
    child.on('error', () => {});
    throw outOfDescriptors();
  }
  if (children.size === 0) process.once('exit', killAll);
  children.add(child);
  child.once('close', () => {
    children.delete(child);
    if (children.size === 0) process.off('exit', killAll);
  });
}

function killAll(): void {
  for (const child of children) child.kill('SIGKILL');
}
