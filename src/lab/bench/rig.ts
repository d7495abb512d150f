// A real receiver on loopback, for the benchmarks that run the commands themselves.
import { randomInt } from 'node:crypto';
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import type { Millis } from '../../base/units.ts';
import { type Child, type ChildOptions, startChild } from './child.ts';
import { onDisplay } from './display.ts';
import type { Defer } from './trial-link.ts';

const CLI = fileURLToPath(new URL('../../cli/main.js', import.meta.url));
const EVENT_TIMEOUT: Millis = 30_000;

export interface RigOptions {
  record?: boolean;
  /** The X display that the receiver fills with its page. Default: no page. */
  kioskOn?: string;
  /** Serves the page at this port, and opens no browser. */
  pagePort?: number;
  /** Takes guests. `everywhere` listens on every address, and is only for a network namespace of the bench's own. */
  guests?: 'loopback' | 'everywhere';
  /** The X display that `send screen` captures. */
  screen?: string;
}

export interface Rig {
  receiver: Child;
  port: number;
  pin: string;
  folder: string;
  log: string;
  /** Runs a command with the PIN. */
  run(command: string, ...args: string[]): Child;
  /** Starts another receiver with the same port, pairings and log, once the first has ended. */
  receiveAgain(): Child;
  /** What the receiver's JavaScript holds after a full collection, in MiB. */
  heldMiB(): Promise<number>;
}

/** On SIGWINCH, which nothing else sends it, a process collects its garbage and writes what is left to a file. */
function probe(path: string): string[] {
  const code = `import fs from 'node:fs'; process.on('SIGWINCH', () => { gc(); setTimeout(() => { gc(); const m = process.memoryUsage();
    fs.writeFileSync(${JSON.stringify(path)}, String(m.heapUsed + m.external)); }, 100); });`;
  return ['--expose-gc', '--import', `data:text/javascript,${encodeURIComponent(code)}`];
}

/** A temporary folder. */
export function scratch(defer: Defer): string {
  const folder = mkdtempSync(join(tmpdir(), 'tackcast-bench-'));
  defer(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export async function startRig(
  defer: Defer,
  { record, kioskOn, pagePort, guests, screen }: RigOptions = {},
): Promise<Rig> {
  const folder = scratch(defer);
  const [log, held] = [join(folder, 'receiver.jsonl'), join(folder, 'held')];
  writeFileSync(log, '');
  // The two ends pair, which is nothing for this user's own folder to remember.
  process.env.TACKCAST_HOME = folder;
  const pin = String(randomInt(100_000, 1_000_000));
  const start = (node: string[], command: string, args: string[], options: ChildOptions): Child =>
    startChild(command, process.execPath, [...node, CLI, command, ...args, '--pin', pin], defer, options);
  const page = pagePort ? ['--no-open', '--http-port', String(pagePort)] : ['--headless'];
  const output = [
    ...(kioskOn ? ['--kiosk', '--http-port', '0'] : page),
    ...(record ? ['--record', join(folder, 'tv.mkv')] : []),
  ];
  const receiveAt = (port: number): Child =>
    start(
      probe(held),
      'receive',
      [
        ...(guests ? ['--guests'] : []),
        ...(guests === 'everywhere' ? [] : ['--bind', '127.0.0.1']),
        '--port',
        String(port),
        '--log',
        log,
        ...output,
      ],
      // A kiosk has a browser's profile to remove.
      kioskOn ? { env: onDisplay(kioskOn), stopSignal: 'SIGTERM' } : {},
    );
  const receiver = receiveAt(0);
  const { port } = await logged<{ port: number }>(log, 'listening', receiver);
  const heldMiB = async (): Promise<number> => {
    rmSync(held, { force: true });
    process.kill(receiver.pid, 'SIGWINCH');
    while (!existsSync(held) || readFileSync(held).length === 0) await sleep(50).then(receiver.checkAlive);
    return Number(readFileSync(held, 'utf8')) / 2 ** 20;
  };
  const run: Rig['run'] = (command, ...args) => start([], command, args, screen ? { env: onDisplay(screen) } : {});
  return { receiver, port, pin, folder, log, heldMiB, run, receiveAgain: () => receiveAt(port) };
}

export function eventsIn<Fields>(log: string, event: string): Fields[] {
  const wholeLines = readFileSync(log, 'utf8').split('\n').slice(0, -1);
  return wholeLines.map((line) => JSON.parse(line)).filter((entry) => entry.event === event);
}

/** Waits for an event in the log, for as long as the process that brings it about is alive. */
export async function logged<Fields>(log: string, event: string, cause: Child, index = 0): Promise<Fields> {
  for (const giveUpAt = performance.now() + EVENT_TIMEOUT; performance.now() < giveUpAt; await sleep(50)) {
    const found = eventsIn<Fields>(log, event)[index];
    if (found) return found;
    cause.checkAlive();
  }
  throw new Error(`The receiver logged no "${event}" in ${EVENT_TIMEOUT / 1000} s.`);
}
