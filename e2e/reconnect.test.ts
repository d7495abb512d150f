import { join } from 'node:path';
import { expect, test } from 'vitest';
import { lagsIn } from './support/audio.ts';
import { PIN, readLog, scratch, tackcast, until } from './support/commands.ts';
import { image, openPage } from './support/desktop.ts';
import { need } from './support/machine.ts';
import { home, receiveOn } from './support/network.ts';
import { frameHashes, makeH264 } from './support/video.ts';

const TEST = ['send', 'test', '--size', '640x360', '--fps', '30'];
const PAGE = 'http://localhost:7879';

type Receiver = Awaited<ReturnType<typeof receiveOn>>;
const darkFor = (receiver: Receiver, seconds: number) =>
  until(
    () =>
      receiver.stats().length > seconds &&
      receiver
        .stats()
        .slice(-seconds)
        .every(({ fps }) => fps === 0),
    60_000,
  );

/** Waits until the page's picture moves, and the outage's delay has gone. */
async function comesBack(page: Awaited<ReturnType<typeof openPage>>, receiver: Receiver) {
  const before = await image(page);
  await until(
    async () => ![before, undefined].includes(await image(page)) && (await page.locator('#picture').isVisible()),
  );
  const seen = receiver.stats().length;
  await until(() =>
    receiver
      .stats()
      .slice(seen)
      .some(({ fps, latencyMs }) => fps > 0 && latencyMs < 1000),
  );
}

test('after an outage that outlasts its connection, the same projection goes on, the page says what is happening, and the recording stays in step', async (context) => {
  need(context, 'namespaces', 'chromium');
  const { laptop, tv, outage } = await home();
  const recording = join(scratch(), 'out.mkv');
  const receiver = await receiveOn(tv, ['--no-open', '--record', recording]);
  const page = await openPage(PAGE, undefined, tv);
  const sender = tackcast([...TEST, '--pin', receiver.pin], laptop);
  await until(() => receiver.stats().length >= 3 && image(page));

  outage(true);
  await page.getByText(/^Waiting for /).waitFor();
  await page.getByText(/Contact with .* is lost/).waitFor();
  expect(await page.locator('#pin').isVisible()).toBe(true);
  await until(() => readLog(receiver.log, 'disconnection').length > 0);
  outage(false);
  await comesBack(page, receiver);
  sender.pressCtrlC();

  expect([await sender.exited, sender.stderr, sender.stdout]).toEqual([
    0,
    '',
    expect.stringMatching(/is lost.*again/s),
  ]);
  const { seconds, rebufferRatio, stalls, frames } = await receiver.summary();
  expect([seconds * rebufferRatio > 9, stalls > 0, frames.damaged]).toEqual([true, true, 0]);
  expect(readLog(receiver.log, 'projection')).toHaveLength(1);
  expect(frameHashes(recording)).toHaveLength(frames.played);
  expect(Math.abs(lagsIn(recording).at(-1)!)).toBeLessThanOrEqual(45);
});

test('a projection comes back to a receiver that is killed, one that is restarted elsewhere, and one that only moves', async (context) => {
  need(context, 'namespaces', 'chromium');
  const { laptop, tv } = await home();
  let receiver = await receiveOn(tv, ['--no-open']);
  const page = await openPage(PAGE, undefined, tv);
  const sender = tackcast([...TEST, '--pin', receiver.pin], laptop);
  await until(() => image(page));

  for (const [signal, address] of [
    ['SIGKILL', tv.address],
    ['SIGTERM', '10.99.0.60'],
  ] as const) {
    receiver.process.child.kill(signal);
    await page.getByText('The receiver is not running').waitFor();
    await receiver.process.exited;
    tv.moveTo(address);
    receiver = await receiveOn(tv, ['--no-open']);
    await comesBack(page, receiver);
  }
  tv.moveTo('10.99.0.61');
  await until(() => readLog(receiver.log, 'resumed').length > 0);
  // The sender found out by itself, and not by the receiver's timing out.
  expect(readLog(receiver.log, 'disconnection')).toMatchObject([{ reason: 'The sender went silent.' }]);
  await comesBack(page, receiver);

  sender.pressCtrlC();
  expect([await sender.exited, sender.stderr, laptop.strays()]).toEqual([0, '', 0]);
  const { frames, seconds } = await receiver.summary();
  // What was given to its earlier runs is not counted against this one.
  expect((frames.played + frames.skipped) / 30).toBeLessThan(seconds + 1);
});

test.for(['tack', 'tcp'])(
  '--copy over %s loses no frame when its connection is replaced',
  async (transport, context) => {
    need(context, 'namespaces');
    const { laptop, tv, outage } = await home();
    const [source, recording] = [makeH264(6), join(scratch(), 'out.mkv')];
    const receiver = await receiveOn(tv, ['--headless', '--once', '--record', recording]);
    const sender = tackcast(['send', source, '--copy', '--transport', transport, '--pin', receiver.pin], laptop);
    await receiver.playing();
    outage(true);
    tv.moveTo('10.99.0.62');
    outage(false);
    expect([await sender.exited, await receiver.process.exited]).toEqual([0, 0]);
    expect(readLog(receiver.log, 'resumed')).toHaveLength(1);
    expect(frameHashes(recording)).toEqual(frameHashes(source));
  },
);

test('a sender that sleeps comes back, unless another has the receiver by then; --take-over ousts a live one for good', async (context) => {
  need(context, 'namespaces');
  const { laptop, tv, third } = await home();
  const receiver = await receiveOn(tv, ['--headless', '--pin', PIN]);
  const sleeper = tackcast([...TEST, '--pin', PIN], laptop);
  await receiver.playing();
  sleeper.child.kill('SIGSTOP');
  await darkFor(receiver, 2);
  sleeper.child.kill('SIGCONT');
  await receiver.playing();

  sleeper.child.kill('SIGSTOP');
  const second = tackcast([...TEST, '--pin', PIN], third);
  await second.prints(/Projecting/);
  sleeper.child.kill('SIGCONT');
  expect([await sleeper.exited, sleeper.stderr]).toEqual([
    1,
    expect.stringMatching(/busy: .+ is using it.*--take-over/),
  ]);

  const usurper = tackcast([...TEST, '--take-over', '--duration', '1'], laptop);
  expect([await second.exited, second.stderr]).toEqual([1, expect.stringMatching(/has taken over Den TV/)]);
  expect(second.stdout).toMatch(/Played \d+ frame|No picture/);
  expect(await usurper.exited).toBe(0);
  expect((await receiver.summary(2)).frames.played).toBeGreaterThan(0);
});

test('a sender on its way back waits out a measurement, goes to no namesake of its receiver’s id, and stays forgotten', async (context) => {
  need(context, 'namespaces');
  const { laptop, tv, third } = await home();
  const args = ['--headless', '--pin', PIN];
  let receiver = await receiveOn(tv, args);
  const sender = tackcast([...TEST, '--pin', PIN], laptop);
  await receiver.playing();
  const twin = await receiveOn({ ...third, env: tv.env }, [...args, '--name', 'Bedroom']);

  tv.drop(`ip saddr ${laptop.address}`);
  const perf = tackcast(['perf', '--to', tv.address, '--pin', PIN, '--duration', '3'], third);
  await perf.prints(/Measuring/);
  tv.drop();
  await sender.prints(/again/);
  expect(readLog(twin.log, 'connection')).toEqual([]);

  await tackcast(['forget', '--all'], tv).exited;
  receiver.process.child.kill('SIGKILL');
  await receiver.process.exited;
  receiver = await receiveOn(tv, args);
  expect([await sender.exited, sender.stderr, readLog(receiver.log, 'paired')]).toEqual([
    1,
    expect.stringContaining('has forgotten this device'),
    [],
  ]);
});

test('a source that ends in an outage still gets its summary, and a receiver with the same PIN and no memory is rejoined', async (context) => {
  need(context, 'namespaces');
  const { laptop, tv, outage } = await home();
  const first = await receiveOn({ under: tv.under }, ['--headless', '--pin', PIN]);
  const sender = tackcast([...TEST, '--pin', PIN, '--duration', '7'], laptop);
  await first.playing();
  first.process.child.kill('SIGKILL');
  await first.process.exited;
  const second = await receiveOn(tv, ['--headless', '--pin', PIN, '--once']);
  await second.playing();
  outage(true);
  tv.moveTo('10.99.0.63');
  await until(() => sender.children().length === 0);
  outage(false);
  expect([await sender.exited, sender.stdout, await second.process.exited]).toEqual([
    0,
    expect.stringContaining('Played'),
    0,
  ]);
});

test('each end gives up after its --reconnect, and says so', async (context) => {
  need(context, 'namespaces');
  const { laptop, tv, outage } = await home();
  const receiver = await receiveOn(tv, ['--headless', '--once', '--reconnect', '1']);
  const sender = tackcast([...TEST, '--pin', receiver.pin, '--reconnect', '1'], laptop);
  await receiver.playing();
  outage(true);
  expect([await sender.exited, sender.stderr]).toEqual([1, expect.stringMatching(/out of reach for 1 s.*--reconnect/)]);
  expect([await receiver.process.exited, receiver.process.stdout]).toEqual([
    0,
    expect.stringContaining('did not come back'),
  ]);
  expect((await receiver.summary()).rebufferRatio).toBeGreaterThan(0.5);
});
