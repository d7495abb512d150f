import type { Command } from 'commander';
import { UsageError } from '../../base/errors.ts';
import { sameName } from '../../base/text.ts';
import { orReport, type Pairing, Pairings } from '../../pairing/pairings.ts';
import { warn } from '../errors.ts';
import { interruption } from '../interrupt.ts';
import { ask } from '../prompt.ts';
import { say, table } from '../terminal.ts';

const SHORT_ID = 8;

interface Device {
  role: 'receiver' | 'sender';
  pairing: Pairing;
  file: Pairings;
}

export function defineDevices(program: Command): void {
  program
    .command('devices')
    .description('list the devices that this one is paired with')
    .option('--json', 'print them as JSON')
    .action(devices);
  program
    .command('forget')
    .description('forget a paired device, so that the PIN is needed again')
    .argument('[device]', 'its name or id, as "tackcast devices" lists them')
    .option('--all', 'forget every device')
    .action(forget);
}

/** One file that cannot be read does not hide the other's devices. */
function readDevices(): Device[] {
  return (['receiver', 'sender'] as const).flatMap((role) => {
    const file = new Pairings(`${role}s`);
    const pairings = orReport(
      () => file.list(),
      (problem) => warn(new Error(problem)),
    );
    return (pairings ?? []).map((pairing) => ({ role, pairing, file }));
  });
}

function rowOf({ role, pairing: { id, name, pairedAt } }: Device): string[] {
  return [id.slice(0, SHORT_ID), role, pairedAt.slice(0, 10), name];
}

function devices({ json }: { json?: boolean }): void {
  const all = readDevices();
  const rows = all.map(rowOf);
  if (json) say(JSON.stringify(all.map(({ role, pairing: { id, name, pairedAt } }) => ({ name, role, id, pairedAt }))));
  else if (rows.length > 0) say(table([['ID', 'ROLE', 'PAIRED', 'NAME'], ...rows]));
  else if (!process.exitCode) say('No device is paired. Projecting with the PIN pairs both ends.');
}

async function forget(name: string | undefined, { all = false }: { all?: boolean }): Promise<void> {
  if (all === (name !== undefined))
    throw new UsageError('Give the name or id of one device, or --all. "tackcast devices" lists them.');
  const matches = ({ pairing }: Device): boolean =>
    name === undefined ||
    sameName(pairing.name, name) ||
    (name.length >= SHORT_ID && pairing.id.startsWith(name.toLowerCase()));
  const found = readDevices().filter(matches);
  const ambiguous = !all && new Set(found.map(({ pairing }) => pairing.id)).size > 1;
  const chosen = ambiguous && process.stdin.isTTY ? await askWhich(found) : found;
  if (chosen.length === 0 && !all && !process.exitCode)
    throw new Error(`No paired device is called "${name}". "tackcast devices" lists them.`);
  for (const { role, pairing, file } of chosen) {
    file.forget(pairing);
    say(`Forgot the ${role} ${pairing.name}.`);
  }
  if (chosen.length === 0 && !process.exitCode) say('No device is paired.');
}

function askWhich(found: Device[]): Promise<Device[]> {
  const rows = found.map((device, at) => [`  ${at + 1}`, ...rowOf(device)]);
  say(`${found.length} paired devices have that name:\n${table(rows)}`, process.stderr);
  const read = (answer: string): Device[] => {
    if (answer.trim().toLowerCase() === 'all') return found;
    const device = found[Number(answer) - 1];
    if (!device) throw new Error(`Type a number from 1 to ${found.length}, or "all".`);
    return [device];
  };
  return ask('Which one is to be forgotten, or "all"? ', read, 'device', interruption());
}
