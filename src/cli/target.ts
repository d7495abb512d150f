import { hostname } from 'node:os';
import { createInterface } from 'node:readline/promises';
import { UsageError } from './errors.ts';
import type { TargetOptions } from './options.ts';
import { parsePin, type Target } from './values.ts';

export interface Destination extends Target {
  pin: string;
}

export function deviceName(): string {
  return hostname().replace(/\.(local|lan|home)$/, '') || 'tackcast';
}

/** Where to connect, asking for the PIN on a terminal if it was not given. */
export async function destinationOf({ to, pin }: TargetOptions): Promise<Destination> {
  if (!to)
    throw new UsageError('Say which receiver with --to HOST. "tackcast receive" shows the whole command to type.');
  if (pin) return { ...to, pin };
  if (!process.stdin.isTTY) throw new UsageError('Give the PIN that the receiver shows, with --pin or $TACKCAST_PIN.');
  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  try {
    return { ...to, pin: parsePin(await terminal.question('PIN shown on the receiver: ')) };
  } catch (error) {
    throw new UsageError((error as Error).name === 'AbortError' ? 'No PIN was given.' : (error as Error).message);
  } finally {
    terminal.close();
  }
}
