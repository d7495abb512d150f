import type { Command } from 'commander';
import { UsageError } from '../../base/errors.ts';
import { sameName } from '../../base/text.ts';
import { orReport, type Pairing, Pairings } from '../../pairing/pairings.ts';
import { warn } from '../errors.ts';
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

function devices({ json }: { json?: boolean }): void {
  const all = readDevices().map(({ role, pairing: { id, name, pairedAt } }) => ({ name, role, id, pairedAt }));
  const rows = all.map(({ name, role, id, pairedAt }) => [id.slice(0, SHORT_ID), role, pairedAt.slice(0, 10), name]);
  if (json) say(JSON.stringify(all));
  else if (rows.length > 0) say(table([['ID', 'ROLE', 'PAIRED', 'NAME'], ...rows]));
  else if (!process.exitCode) say('No device is paired. Projecting with the PIN pairs both ends.');
}

function forget(name: string | undefined, { all = false }: { all?: boolean }): void {
  if (all === (name !== undefined))
    throw new UsageError('Give the name or id of one device, or --all. "tackcast devices" lists them.');
  const matches = ({ pairing }: Device): boolean =>
    name === undefined ||
    sameName(pairing.name, name) ||
    (name.length >= SHORT_ID && pairing.id.startsWith(name.toLowerCase()));
  const chosen = readDevices().filter(matches);
  if (chosen.length === 0 && !all && !process.exitCode)
    throw new Error(`No paired device is called "${name}". "tackcast devices" lists them.`);
  for (const { role, pairing, file } of chosen) {
    file.forget(pairing);
    say(`Forgot the ${role} ${pairing.name}.`);
  }
  if (chosen.length === 0 && !process.exitCode) say('No device is paired.');
}
