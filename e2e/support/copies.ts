// Copies of the checkout, which a test may build or break while other tests run the checkout itself.
import { cpSync, mkdirSync, readdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { Process, ROOT, type RunOptions, scratch } from './commands.ts';

export const TSC = [process.execPath, join(ROOT, 'node_modules/typescript/bin/tsc')];
/** koffi's binaries are packages in the scope `@koromix`. */
export const NATIVE_PACKAGES = ['koffi', '@koromix', 'sodium-native'];

/** A folder that lasts as long as the test, with these files and folders of the checkout. */
export function copyOf(...names: string[]): string {
  const copy = scratch();
  for (const name of names) cpSync(join(ROOT, name), join(copy, name), { recursive: true });
  return copy;
}

/** Gives a copy links to the checkout's packages. */
export function borrowPackages(copy: string, except: string[]): void {
  mkdirSync(join(copy, 'node_modules'));
  for (const name of readdirSync(join(ROOT, 'node_modules')))
    if (!name.startsWith('.') && !except.includes(name))
      symlinkSync(join(ROOT, 'node_modules', name), join(copy, 'node_modules', name));
}

/** The standard output of a command that must succeed. */
export async function run(command: string[], options?: RunOptions): Promise<string> {
  const process = new Process(command, options);
  expect(await process.exited, `${command.join(' ')}\n${process.stdout}${process.stderr}`).toBe(0);
  return process.stdout;
}
