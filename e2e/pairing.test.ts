import { chmodSync, cpSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { Pairings } from '../src/pairing/pairings.ts';
import { onTerminal, PIN, type RunOptions, readLog, scratch, startReceiver, tackcast } from './support/commands.ts';
import { need } from './support/machine.ts';
import { home, receiveOn, twoHosts } from './support/network.ts';

const BRIEFLY = ['send', 'test', '--size', '160x90', '--duration', '0.3'];

async function run(args: string[], options: RunOptions) {
  const command = tackcast(args, options);
  return { status: await command.exited, stdout: command.stdout, stderr: command.stderr };
}

describe('on a home network', () => {
  test('the PIN is typed once; then both restart, the receiver moves, and "send test" needs nothing, until it is forgotten', async (context) => {
    need(context, 'namespaces', 'terminal');
    const { laptop, tv } = await home();
    const first = await receiveOn(tv);
    const typed = onTerminal(BRIEFLY, laptop);
    await typed.prints(/PIN shown on Den TV \(10.99.0.2:7878\)/);
    typed.child.stdin.write('0000\n');
    await typed.prints(/not its PIN.*PIN shown/s);
    typed.child.stdin.write(`${first.pin}\n`);
    expect([await typed.exited, typed.stdout]).toEqual([0, expect.stringContaining('Paired with Den TV')]);
    for (const [host, file] of [
      [laptop, 'receivers.json'],
      [tv, 'senders.json'],
    ] as const) {
      expect(readdirSync(host.env.TACKCAST_HOME)).toEqual([file]);
      expect(statSync(join(host.env.TACKCAST_HOME, file)).mode & 0o777).toBe(0o600);
    }

    first.process.pressCtrlC();
    await first.process.exited;
    tv.moveTo('10.99.0.50');
    const second = await receiveOn(tv);
    for (const more of [[], ['--to', 'den  tv'], ['--to', '10.99.0.50']])
      expect(await run([...BRIEFLY, ...more], laptop)).toMatchObject({ status: 0, stderr: '' });
    expect((await second.summary()).frames.played).toBeGreaterThan(0);
    tv.drop('udp dport 5353');
    expect(await run(BRIEFLY, laptop)).toMatchObject({ status: 0 });
    tv.drop();

    const [sender] = JSON.parse((await run(['devices', '--json'], tv)).stdout);
    expect(Object.keys(sender)).toEqual(['name', 'role', 'id', 'pairedAt']);
    expect(await run(['forget', sender.name.toUpperCase()], tv)).toMatchObject({ status: 0 });
    expect(await run(BRIEFLY, laptop)).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/has forgotten this device.*--pin/),
    });
    const again = onTerminal(BRIEFLY, laptop);
    await again.prints(/PIN shown/);
    again.child.stdin.write(`${second.pin}\n`);
    expect(await again.exited).toBe(0);

    expect((await run(['devices'], laptop)).stdout).toMatch(/^ID.*\n\w{8} +receiver .*Den TV\n$/);
    await run(['forget', 'den tv'], laptop);
    expect(await run(BRIEFLY, laptop)).toMatchObject({ status: 2, stderr: expect.stringContaining('--pin') });
    expect([laptop.strays(), tv.strays()]).toEqual([0, 0]);
  });

  test('a receiver that borrows a known name and id gets nothing, and does not hide the true one', async (context) => {
    need(context, 'namespaces');
    const { laptop, tv, third } = await home();
    const real = await receiveOn(tv);
    await run([...BRIEFLY, '--pin', real.pin], laptop);
    // It knows everything that travels in the clear, and guesses the secret.
    cpSync(tv.env.TACKCAST_HOME, third.env.TACKCAST_HOME, { recursive: true });
    const copy = join(third.env.TACKCAST_HOME, 'senders.json');
    writeFileSync(copy, readFileSync(copy, 'utf8').replace(/[0-9a-f]{64}/, '0'.repeat(64)));
    const impostor = await receiveOn(third);

    expect(await run(BRIEFLY, laptop)).toMatchObject({ status: 0 });
    await real.summary(1);
    real.process.pressCtrlC();
    await real.process.exited;
    expect(await run(BRIEFLY, laptop)).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('is not the Den TV that it paired with'),
    });
    expect(readLog(impostor.log, 'connection')).toEqual([]);
    expect(JSON.parse((await run(['devices', '--json'], laptop)).stdout)).toHaveLength(1);
  });

  test('send says why it found no receiver, and offers a choice of two', async (context) => {
    need(context, 'namespaces', 'terminal');
    const { laptop, tv, third } = await home();
    expect(await run([...BRIEFLY, '--pin', PIN], laptop)).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/No receiver answered on air.*\n.*5353.*--to/),
    });
    expect(await run(['discover'], { under: [...laptop.under, 'unshare', '--net'] })).toMatchObject({
      stderr: expect.stringContaining('on no IPv4 network'),
    });

    await receiveOn(tv);
    const attic = await receiveOn(third, ['--headless', '--name', 'Léa’s <TV> v1.2', '--port', '9000']);
    await receiveOn(laptop, ['--headless', '--name', 'Private', '--bind', '127.0.0.1']);
    expect(JSON.parse((await run(['discover', '--json'], laptop)).stdout)).toEqual([
      { name: 'Den TV', host: '10.99.0.2', port: 7878 },
      { name: 'Léa’s <TV> v1.2', host: '10.99.0.3', port: 9000 },
    ]);
    expect(await run(BRIEFLY, laptop)).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/More than one.*Den TV.*Léa.*--to/),
    });
    expect(await run([...BRIEFLY, '--to', 'Bed TV'], laptop)).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/named "Bed TV".*Den TV/),
    });
    const choosing = onTerminal([...BRIEFLY, '--pin', attic.pin], laptop);
    await choosing.prints(/2 {2}Léa.*Which receiver/s);
    choosing.child.stdin.write('2\n');
    expect(await choosing.exited).toBe(0);
    expect(await run([...BRIEFLY, '--to', "léa's <tv> v1.2"], laptop)).toMatchObject({ status: 0 });
  });

  test('a receiver with a Docker bridge and a VPN is shown and found at its own address, with no default route and a sender’s firewall up', async (context) => {
    need(context, 'namespaces');
    const { tv, phone } = await twoHosts();
    tv.run('sh', '-c', 'ip link add docker0 up type veth peer name wg0 && ip link set wg0 up');
    tv.run('sh', '-c', 'ip address add 10.98.0.1/24 dev docker0 && ip address add 10.97.0.1/24 dev wg0');
    const receiver = await receiveOn(tv);
    expect(receiver.process.stdout).toMatch(/Address +10.99.0.2\n/);
    const expected = [{ name: 'Den TV', host: '10.99.0.2', port: 7878 }];
    expect(JSON.parse((await run(['discover', '--json'], tv)).stdout)).toEqual(expected);
    phone.run('nft', 'add rule inet test in udp dport != 5353 drop');
    expect(JSON.parse((await run(['discover', '--json'], phone)).stdout)).toEqual(expected);
  });
});

describe('a pairing file that cannot be used', () => {
  test.for([
    ['{"v":1,"id":"', /is damaged: it is not JSON/],
    ['{"v":1,"id":"7","devices":[]}', /is damaged: it has a bad id/],
    ['{"v":2}', /from a newer tackcast/],
  ] as const)('%s is named at both ends and left as it is, and the PIN still works', async ([content, problem]) => {
    const env = { TACKCAST_HOME: scratch() };
    const files = ['receivers.json', 'senders.json'].map((name) => join(env.TACKCAST_HOME, name));
    for (const file of files) writeFileSync(file, content);
    const [damaged, audio] = [await startReceiver(['--headless'], { env }), await startReceiver(['--headless'])];
    expect(await run([...BRIEFLY, ...damaged.target], {})).toMatchObject({ status: 0 });
    expect(damaged.process.stderr).toMatch(problem);
    expect(await run([...BRIEFLY, ...audio.target], { env })).toMatchObject({
      status: 0,
      stderr: expect.stringMatching(problem),
    });
    expect(await run(['forget', '--all'], { env })).toMatchObject({
      status: 1,
      stderr: expect.stringContaining(files[0]!),
    });
    expect(files.map((file) => readFileSync(file, 'utf8'))).toEqual([content, content]);
  });

  test('one that may not be written is named and left as it is', async (context) => {
    need(context, 'namespaces');
    const [env, receiver] = [{ TACKCAST_HOME: scratch() }, await startReceiver(['--headless'])];
    await run([...BRIEFLY, ...receiver.target], { env });
    const file = join(env.TACKCAST_HOME, 'receivers.json');
    const before = readFileSync(file, 'utf8');
    chmodSync(file, 0o400);
    // In a user namespace of its own, even root has no privileges.
    const options = { env, under: ['unshare', '--user'] };
    const stderr = expect.stringMatching(/receivers.json cannot be written: permission denied/);
    expect(await run(['forget', '--all'], options)).toMatchObject({ status: 1, stderr });
    expect(await run([...BRIEFLY, ...receiver.target], options)).toMatchObject({ status: 0, stderr });
    expect(readFileSync(file, 'utf8')).toBe(before);
  });
});

test('forget asks which of two devices with one name, at a terminal', async (context) => {
  need(context, 'terminal');
  const folder = scratch();
  const pairings = new Pairings('receivers', folder);
  const secrets = { identity: '0'.repeat(32), secret: '0'.repeat(64), pairedAt: '2026-01-01' };
  for (const digit of 'ab') pairings.remember({ id: digit.repeat(32), name: 'TV', ...secrets });
  const forget = onTerminal(['forget', 'tv'], { env: { TACKCAST_HOME: folder } });
  await forget.prints(/aaaaaaaa.*bbbbbbbb.*Which one/s);
  forget.child.stdin.write('2\n');
  expect(await forget.exited).toBe(0);
  expect(pairings.list().map(({ id }) => id[0])).toEqual(['a']);
});
