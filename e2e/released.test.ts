import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { abFiles } from '../src/lab/report/ab-files.ts';
import { Pairings } from '../src/pairing/pairings.ts';
import * as transport from '../src/transport/index.ts';
import { missingFields, RELEASED, released, releasedText } from './released/fixtures.ts';
import { runAb } from './support/ab.ts';
import { readLog, SMALL, scratch, startReceiver, tackcast, until } from './support/commands.ts';

function homeWith(file: string) {
  const home = scratch();
  cpSync(RELEASED + file, join(home, file));
  return { env: { TACKCAST_HOME: home } };
}

function byEvent(log: string) {
  const events = {};
  for (const line of log
    .trim()
    .split('\n')
    .map((text) => JSON.parse(text)))
    (events[line.event] ??= []).push(line);
  return events;
}

test.each(['receivers', 'senders'] as const)('the release’s %s are read whole', (kind) => {
  const { id, devices } = released(`${kind}.json`);
  const pairings = new Pairings(kind, RELEASED);
  expect(pairings.id).toBe(id);
  expect(pairings.list()).toEqual(devices);
});

test('devices that the release paired need no PIN, and their logs have every field that it wrote', async () => {
  const receiver = await startReceiver(['--headless'], homeWith('senders.json'));
  const log = join(scratch(), 'sender.jsonl');
  const send = ['send', 'test', ...SMALL, '--to', receiver.address, '--log', log];
  const sender = tackcast(send, homeWith('receivers.json'));
  await until(() => readLog(log, 'stats').length > 1 || sender.child.exitCode !== null);
  sender.pressCtrlC();
  expect(await sender.exited, sender.stderr).toBe(0);
  await receiver.send(['test', ...SMALL, '--duration', '0.1']).exited;
  await until(() => readLog(receiver.log, 'disconnection').length === 2);

  expect(missingFields(byEvent(releasedText('sender.jsonl')), byEvent(readFileSync(log, 'utf8')))).toEqual([]);
  expect(missingFields(byEvent(releasedText('receiver.jsonl')), byEvent(readFileSync(receiver.log, 'utf8')))).toEqual(
    [],
  );
});

test('the release’s ab results make a report, and today’s have every field of theirs', async () => {
  const before = released('ab-results.json');
  expect(abFiles(before, []).csv.trim().split('\n')).toHaveLength(3);
  const ab = await runAb(['--link', 'g', '--arms', 'tack,rtp', '--bitrate', '1M', '--duration', '1', '--rounds', '1']);
  expect(missingFields(before, ab.results())).toEqual([]);
});

test('today’s lab results have every field of the release’s', async () => {
  const before = released('lab-results.json');
  const lab = tackcast(['lab', before.experiments[0].name, '--quick', '--json']);
  await lab.exited;
  expect(missingFields(before, JSON.parse(lab.stdout))).toEqual([]);
});

test('no command or option has gone', async () => {
  for (const [command, flags] of Object.entries<string[]>(released('flags.json'))) {
    const help = tackcast([...command.split(' ').filter(Boolean), '--help']);
    await help.exited;
    expect(help.stdout).toContain(`tackcast ${command}`);
    expect(help.stdout.match(/--[\w-]+/g)).toEqual(expect.arrayContaining(flags));
  }
});

test('no export has gone', () => {
  expect(Object.keys(transport)).toEqual(expect.arrayContaining(released('exports.json')));
});
