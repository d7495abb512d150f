import { createInterface } from 'node:readline/promises';
import type { Destination } from '../session/greeting.ts';
import { systemNetwork as network } from '../session/network.ts';
import { UsageError } from './errors.ts';
import type { TargetOptions } from './options.ts';
import { parsePin } from './values.ts';

/** Where to connect, asking for the PIN on a terminal if it was not given. */
export async function destinationOf({ to, pin }: TargetOptions): Promise<Destination> {
  if (!to)
    throw new UsageError('Say which receiver with --to HOST. "tackcast receive" shows the whole command to type.');
  if (pin) return { ...to, network, pin };
  if (!process.stdin.isTTY) throw new UsageError('Give the PIN that the receiver shows, with --pin or $TACKCAST_PIN.');
  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  try {
    return { ...to, network, pin: parsePin(await terminal.question('PIN shown on the receiver: ')) };
  } catch (error) {
    throw new UsageError((error as Error).name === 'AbortError' ? 'No PIN was given.' : (error as Error).message);
  } finally {
    terminal.close();
  }
}

/** For the commands that run against either a receiver or an emulated link. */
export function requireOneTarget({ to, link, driver }: TargetOptions & { link?: unknown; driver?: string }): void {
  if (!to === !link)
    throw new UsageError(
      'Give either --to HOST, for a receiver, or --link SPEC, for an emulated link such as g,loss=1%.',
    );
  if (driver && !link) throw new UsageError('--driver says how to run --link, and there is none.');
}
