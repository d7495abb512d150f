import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { choose, expectStatus, openCapturePage } from '../e2e/support/capture-page.ts';
import {
  MAIN,
  onTerminal,
  PIN,
  Process,
  ROOT,
  type RunOptions,
  readLog,
  SMALL,
  scratch,
  startReceiver,
  tackcast,
  until,
} from '../e2e/support/commands.ts';
import { borrowPackages, run } from '../e2e/support/copies.ts';
import { image, openPage } from '../e2e/support/desktop.ts';
import { need } from '../e2e/support/machine.ts';
import { home, receiveOn } from '../e2e/support/network.ts';
import { frameHashes, makeVideo } from '../e2e/support/video.ts';
import { Pairings } from '../src/pairing/pairings.ts';

const RELEASE = 'c4c93e0';

/** Returns its command. */
async function buildRelease(): Promise<string> {
  const cwd = scratch();
  await run(['git', 'archive', '--output', join(cwd, 'release.tar'), RELEASE], { cwd: ROOT });
  await run(['tar', '-xf', 'release.tar'], { cwd });
  borrowPackages(cwd, []);
  await run([process.execPath, 'scripts/build.mjs', '--no-types'], { cwd });
  return join(cwd, 'dist/cli/main.js');
}

test.for(['sender', 'receiver'])('a released %s works with today’s other end', async (released, context) => {
  need(context, 'posix', 'chromium');
  const old = await buildRelease();
  const commandOf = (end: string) => [process.execPath, end === released ? old : MAIN];
  const [log, recording] = [join(scratch(), 'log'), join(scratch(), 'out.mp4')];
  const receiver = new Process([
    ...commandOf('receiver'),
    ...['receive', '--bind', '127.0.0.1', '--port', '0', '--http-port', '0', '--pin', PIN, '--no-open'],
    ...['--log', log, '--record', recording],
  ]);
  const [, address] = await receiver.prints(/--to (\S+) --pin/);
  const page = await openPage((await receiver.prints(/Page\s+(\S+)/))[1]!);
  const send = ['send', 'test', '--to', address!, '--pin', PIN, '--size', '640x360', '--fps', '30', '--duration', '5'];
  const sender = new Process([...commandOf('sender'), ...send]);

  const first = await until(() => image(page));
  await until(async () => (await image(page)) !== first);
  expect(await sender.exited, sender.stderr).toBe(0);
  const [{ frames }] = readLog(log, 'summary');
  expect(frames.damaged).toBe(0);
  expect(frames.played).toBeGreaterThan(100);
  expect(frameHashes(recording)).toHaveLength(frames.played);
});

/** Its brightness is its time: 4 levels a second. */
const makeRamp = () => makeVideo('ramp.mp4', "color=size=64x36:rate=15:duration=45,geq='60+4*T':128:128", '-g', '15');

test.for(['re-encoded', 'copied'])(
  'the sender’s keys pause and seek with a released receiver (%s)',
  async (video, context) => {
    need(context, 'terminal', 'chromium');
    const log = join(scratch(), 'log');
    const listen = ['receive', '--bind', '127.0.0.1', '--port', '0', '--http-port', '0', '--pin', PIN, '--no-open'];
    const receiver = new Process([process.execPath, await buildRelease(), ...listen, '--log', log]);
    const [, address] = await receiver.prints(/--to (\S+) --pin/);
    const page = await openPage((await receiver.prints(/Page\s+(\S+)/))[1]!);
    const flags = video === 'copied' ? ['--copy'] : [];
    const sender = onTerminal(['send', makeRamp(), ...flags, '--to', address!, '--pin', PIN], {});
    const shownSeconds = async () => ((Number((await image(page))?.split(',')[1]) * 219) / 255 - 44) / 4;
    const stats = () => readLog(log, 'stats');
    await until(async () => (await shownSeconds()) > 1);

    sender.child.stdin.write(' ');
    await until(
      () =>
        stats().length > 4 &&
        stats()
          .slice(-4)
          .every(({ fps }) => fps === 0),
    );
    const pausedAt = await shownSeconds();
    sender.child.stdin.write('\x1b[C');
    const soughtTo = await until(async () => (await shownSeconds()) > pausedAt + 8 && shownSeconds());
    sender.child.stdin.write(' ');
    await until(async () => (await shownSeconds()) > Number(soughtTo) + 2);
    sender.child.stdin.write('q');

    expect(await sender.exited, sender.stdout).toBe(0);
    expect(stats().filter(({ waiting }) => waiting)).toEqual([]);
    expect(readLog(log, 'connection')).toHaveLength(1);
    expect(await until(() => readLog(log, 'summary')[0])).toMatchObject({ stalls: 0, freezes: 0 });
  },
);

test('a released sender’s file has no controls in today’s page, and the remote’s keys keep their meaning', async (context) => {
  need(context, 'posix', 'chromium');
  const old = await buildRelease();
  const receiver = await startReceiver();
  const page = await openPage(receiver.url);
  new Process([process.execPath, old, 'send', makeRamp(), ...receiver.target]);
  await until(() => image(page));
  await page.mouse.move(600, 600);
  for (const key of ['Space', 'ArrowLeft']) await page.keyboard.press(key);
  expect(await page.locator('#volume').textContent()).toBe('Muted');
  expect(await page.locator('#bar').isVisible()).toBe(false);
  const first = await image(page);
  await until(async () => (await image(page)) !== first);
});

test('a released sender whose source ends in an outage does not keep today’s receiver busy', async (context) => {
  need(context, 'namespaces');
  const old = await buildRelease();
  const { laptop, tv, outage } = await home();
  const receiver = await receiveOn(tv, ['--headless', '--once', '--pin', PIN]);
  const sender = new Process(
    [process.execPath, old, 'send', 'test', ...SMALL, '--pin', PIN, '--duration', '3'],
    laptop,
  );
  await receiver.playing();
  outage(true);
  await until(() => readLog(receiver.log, 'waiting').length > 0);
  outage(false);
  expect(await sender.exited, sender.stderr).toBe(0);
  expect(await receiver.process.exited).toBe(0);
  expect(readLog(receiver.log, 'summary')).toHaveLength(1);
});

test.for(['sender', 'receiver'])('ab runs between a released %s and today’s other end', async (released) => {
  const old = await buildRelease();
  const commandOf = (end: string) => [process.execPath, end === released ? old : MAIN];
  const listen = ['receive', '--bind', '127.0.0.1', '--port', '0', '--pin', PIN, '--headless'];
  const [, address] = await new Process([...commandOf('receiver'), ...listen]).prints(/--to (\S+) --pin/);
  const out = join(scratch(), 'out');
  const mode = released === 'receiver' ? ['--adaptive'] : ['--bitrate', '1M', '--arms', 'tack,tcp-bbr'];
  const trials = [...SMALL, ...mode, '--duration', '2', '--rounds', '1', '--out', out];
  const ab = new Process([...commandOf('sender'), 'ab', '--to', address!, '--pin', PIN, ...trials]);
  expect(await ab.exited, ab.stderr).toBe(0);
  const { runs, notes } = JSON.parse(readFileSync(join(out, 'results.json'), 'utf8'));
  expect(runs.map(({ transport, frames, psnr }) => [transport.slice(0, 3), frames.played > 30, psnr])).toEqual(
    ['tac', 'tcp'].map((transport) => [transport, true, released === 'receiver' ? null : undefined]),
  );
  if (released === 'receiver')
    expect(notes.join()).toMatch(/webrtc is left out.*older.*srt is left out.*PSNR is not known/);
});

const TINY = ['test', '--size', '160x90', '--fps', '10', '--no-audio'];
const sendersOf = ({ env }: { env: { TACKCAST_HOME: string } }) =>
  new Pairings('senders', env.TACKCAST_HOME).list().map(({ name }) => name);

test('a released sender that is refused as busy needs no PIN the next time', async () => {
  const old = await buildRelease();
  const receiver = await startReceiver(['--headless']);
  receiver.send([...TINY, '--name', 'Léa']);
  await receiver.playing();
  const colleague = { env: { TACKCAST_HOME: scratch() } };
  const send = [process.execPath, old, 'send', ...TINY, '--duration', '0.3', '--to', receiver.address];
  const refused = new Process([...send, '--pin', PIN], colleague);
  expect(await refused.exited).toBe(1);
  expect(refused.stderr).toContain('Den TV is busy: Léa is using it');
  const again = new Process([...send, '--take-over'], colleague);
  expect(await again.exited, again.stderr).toBe(0);
});

test('a released receiver shows --name, refuses a second sender, and keeps its pairing under the device’s name', async () => {
  const [tv, laptop] = [{ env: { TACKCAST_HOME: scratch() } }, { env: { TACKCAST_HOME: scratch() } }];
  const listen = ['receive', '--bind', '127.0.0.1', '--port', '0', '--pin', PIN, '--headless'];
  const receiver = new Process([process.execPath, await buildRelease(), ...listen], tv);
  const [, address] = await receiver.prints(/--to (\S+) --pin/);
  const send = (more: string[], host?: RunOptions) => tackcast(['send', ...TINY, '--to', address!, ...more], host);
  expect(await send(['--pin', PIN, '--duration', '0.3'], laptop).exited).toBe(0);
  const paired = sendersOf(tv);

  expect(await send(['--pin', PIN, '--name', 'Sam', '--duration', '0.3'], laptop).exited).toBe(0);
  send(['--name', 'Léa'], laptop);
  await receiver.prints(/Sam is projecting.*Léa is projecting/s);
  const refused = send(['--pin', PIN]);
  expect(await refused.exited).toBe(1);
  expect(refused.stderr).toContain('is busy: Léa is using it');
  expect(paired).toHaveLength(1);
  expect(sendersOf(tv)).toEqual(paired);
});

const commandOfSender = async (version: string) => [
  process.execPath,
  version === 'released' ? await buildRelease() : MAIN,
];

test.for([
  ['released', 'in reach', []],
  ['released', 'in reach', ['--room']],
  ['released', 'out of reach', []],
  ['current', 'out of reach', ['--room']],
] as const)(
  'a %s sender that is stopped %s is told why, and stays away %j',
  async ([version, reach, flags], context) => {
    need(context, 'namespaces', 'terminal');
    const command = await commandOfSender(version);
    const { laptop, tv, outage } = await home();
    const log = join(scratch(), 'log');
    const receiver = onTerminal(['receive', '--name', 'Den TV', '--headless', '--log', log, ...flags], tv);
    const [, pin] = await receiver.prints(/--pin (\d+)/);
    const sender = new Process([...command, 'send', ...TINY, '--pin', pin!], laptop);
    await receiver.prints(/is projecting/);
    await until(() => readLog(log, 'stats').length > 0);
    if (reach === 'out of reach') {
      outage(true);
      await receiver.prints(/is lost/);
    }
    receiver.child.stdin.write('qq');
    await until(() => readLog(log, 'summary').length > 0);
    outage(false);
    expect(await sender.exited).toBe(1);
    expect(sender.stderr).toContain('The projection was ended from Den TV.');
    expect(readLog(log, 'projection')).toHaveLength(1);
  },
);

test.for(['released', 'current'])(
  'a %s sender that was paired takes over a room, comes back from a long outage, and keeps its pairing',
  async (version, context) => {
    need(context, 'namespaces');
    const command = [...(await commandOfSender(version)), 'send', ...TINY];
    const { laptop, tv, third, outage } = await home();
    const atHome = await receiveOn(tv);
    expect(await new Process([...command, '--pin', atHome.pin, '--duration', '0.3'], laptop).exited).toBe(0);
    atHome.process.pressCtrlC();
    await atHome.process.exited;
    const files = [join(tv.env.TACKCAST_HOME, 'senders.json'), join(laptop.env.TACKCAST_HOME, 'receivers.json')];
    const stored = files.map((file) => readFileSync(file, 'utf8'));

    const room = await receiveOn(tv, ['--headless', '--room']);
    const asked = new Process(command, laptop);
    expect(await asked.exited).toBe(2);
    expect(asked.stderr).toContain('Give the PIN');
    const displaced = new Process([...command, '--pin', room.pin], third);
    await room.playing();
    const newcomer = new Process([...command, '--pin', room.pin, '--take-over'], laptop);
    expect(await displaced.exited).toBe(1);
    await until(() => readLog(room.log, 'projection').length === 2);
    const again = new Process([...command, '--pin', room.pin, '--take-over'], third);
    expect(await again.exited).toBe(1);
    expect(again.stderr).toContain('Wrong PIN');

    outage(true);
    await until(() => readLog(room.log, 'waiting').length > 0);
    // The receiver has let go of the connection, so only a new handshake can bring it back.
    await until(() => readLog(room.log, 'disconnection').length === 2);
    if (version === 'current') tv.moveTo('10.99.0.50');
    outage(false);
    await newcomer.prints(/again/);
    newcomer.pressCtrlC();
    expect(await newcomer.exited, newcomer.stderr).toBe(0);
    expect(readLog(room.log, 'projection')).toHaveLength(2);
    expect(files.map((file) => readFileSync(file, 'utf8'))).toEqual(stored);
  },
);

test.for(['released', 'current'])('a %s perf and a whole ab run need one PIN in a room', async (version, context) => {
  need(context, 'namespaces');
  const command = await commandOfSender(version);
  const { laptop, tv } = await home();
  const { pin, log } = await receiveOn(tv, ['--headless', '--room']);
  const perf = new Process([...command, 'perf', '--to', tv.address, '--pin', pin, '--duration', '1'], laptop);
  expect(await perf.exited, perf.stderr).toBe(0);
  const trials = ['--bitrate', '1M', '--arms', 'tack,rtp', '--duration', '2', '--rounds', '1'];
  const ab = new Process(
    [...command, 'ab', '--to', tv.address, '--pin', pin, ...SMALL, ...trials, '--out', scratch()],
    laptop,
  );
  expect(await ab.exited, ab.stderr).toBe(0);
  expect(readLog(log, 'summary')).toHaveLength(2);
  expect(readLog(log, 'secretsChanged')).toEqual([]);
});

test('a capture page that is opened again projects to a released receiver again', async (context) => {
  need(context, 'posix', 'chromium', 'x11');
  const flags = ['--bind', '127.0.0.1', '--port', '0', '--pin', PIN, '--name', 'Den TV', '--headless'];
  const receiver = new Process([process.execPath, await buildRelease(), 'receive', ...flags]);
  const [, address] = await receiver.prints(/--to (\S+) --pin/);
  const sender = tackcast(['send', 'browser', '--no-open', ...SMALL, '--to', address!, '--pin', PIN]);
  const page = await openCapturePage(sender);
  for (const count of [1, 2]) {
    await choose(page);
    await expectStatus(page, /^Projecting to Den TV/);
    await page.reload();
    await until(() => sender.stdout.match(/To project again/g)?.length === count);
  }
  sender.pressCtrlC();
  expect(await sender.exited).toBe(0);
  expect(receiver.stderr).toBe('');
});
