import { hostname } from 'node:os';
import { expect, test } from 'vitest';
import { Pairings } from '../src/pairing/pairings.ts';
import { onTerminal, PIN, Process, ROOT, readLog, scratch, startReceiver, tackcast } from './support/commands.ts';
import { need } from './support/machine.ts';
import { home } from './support/network.ts';

const TINY = ['test', '--size', '160x90', '--fps', '10', '--no-audio'];
/** Gives a token, and prints what it is told until it is dropped. */
const VIEWER = `
  const socket = new (require('ws'))('ws://10.99.0.2:7879/watch', { origin: 'http://10.99.0.2:7879' });
  socket.on('open', () => socket.send(JSON.stringify({ type: 'token', token: process.argv[1] })));
  socket.on('message', (message) => console.log(String(message)));`;

test('a presenter is named on the TV and not in its pairings, and a sender that is refused as busy is paired', async () => {
  const [tv, colleague] = [{ env: { TACKCAST_HOME: scratch() } }, { env: { TACKCAST_HOME: scratch() } }];
  const receiver = await startReceiver(['--headless'], tv);
  receiver.send([...TINY, '--name', 'Léa <b>']);
  await receiver.process.prints(/Léa <b> is projecting/);
  const refused = receiver.send([...TINY, '--name', 'Sam'], colleague);
  expect(await refused.exited).toBe(1);
  expect(refused.stderr).toContain('Den TV is busy: Léa <b> is using it');
  expect(refused.stdout).not.toContain('Projecting');

  const again = tackcast(['send', ...TINY, '--to', receiver.address, '--take-over', '--duration', '0.2'], colleague);
  expect(await again.exited, again.stderr).toBe(0);
  const [first, second] = readLog(receiver.log, 'projection').map(({ sender }) => sender);
  expect(first).toBe('Léa <b>');
  expect(hostname()).toContain(second);
  expect(new Pairings('senders', tv.env.TACKCAST_HOME).list().map(({ name }) => name)).toEqual([second, second]);
});

test.for([
  [['--pin', PIN], {}, /changes the PIN.*Leave out --pin/],
  [[], { TACKCAST_PIN: PIN }, /changes the PIN.*Unset TACKCAST_PIN/],
  [['--lan', '--token', PIN], {}, /changes the token.*Leave out --token/],
] as const)('--room refuses %j %j', async ([args, env, message]) => {
  const receiver = tackcast(['receive', '--room', '--bind', '127.0.0.1', ...args], { env });
  expect(await receiver.exited).toBe(2);
  expect(receiver.stderr).toMatch(message);
});

test('in a room, the terminal’s keys show the PIN and stop a projection, which changes every secret', async (context) => {
  need(context, 'namespaces', 'terminal');
  const { laptop, tv, third } = await home();
  const receiver = onTerminal(['receive', '--room', '--lan', '--name', 'Den TV', '--no-open'], tv);
  const secretsWhen = async (state: string) =>
    (await receiver.prints(new RegExp(`is ${state}.*PIN +(\\d+).*Token +(\\d+).*Code +(\\d+)`, 's'))).slice(1);
  const before = await secretsWhen('ready');
  const viewer = new Process([process.execPath, '-e', VIEWER, before[1]!], { ...third, cwd: ROOT });
  const sender = onTerminal(['send', ...TINY], laptop);
  await sender.prints(/is a shared room.*press I there.*PIN shown on Den TV/s);
  sender.child.stdin.write(`${before[0]}\n`);
  await receiver.prints(/is projecting.*Keys: i/s);
  await viewer.prints(/"state"/);

  receiver.child.stdin.write('i');
  expect(await secretsWhen('in use')).toEqual(before);
  receiver.stdout = '';
  receiver.child.stdin.write('qq');
  expect(await sender.exited).toBe(1);
  expect(sender.stdout).toContain('The projection was ended from Den TV.');
  expect((await secretsWhen('ready')).filter((secret, at) => secret === before[at])).toEqual([]);
  await viewer.exited;
  expect(viewer.stdout).toContain('"reason":"renewed"');
  expect(new Pairings('receivers', laptop.env.TACKCAST_HOME).list()).toEqual([]);
});
