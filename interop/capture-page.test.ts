import { join } from 'node:path';
import { expect, test } from 'vitest';
import { choose, expectBarsOn, expectStatus, openCapturePage } from '../e2e/support/capture-page.ts';
import { onTerminal, readLog, SMALL, scratch, startReceiver, tackcast, until } from '../e2e/support/commands.ts';
import { image, openPage } from '../e2e/support/desktop.ts';
import { need } from '../e2e/support/machine.ts';
import { listen, publish } from '../e2e/support/publishers.ts';
import { makeH264 } from '../e2e/support/video.ts';

const BROWSER = ['browser', '--no-open', '--no-audio', '--size', '320x180', '--fps', '10'];
const FREE_PORTS = ['--bind', '127.0.0.1', '--port', '0', '--http-port', '0'];
const PROJECTING = /^Projecting to Den TV\. Keep/;

test('the page says when the TV is busy, and projects once it is free, with no PIN and no take-over', async (context) => {
  need(context, 'chromium', 'x11');
  const receiver = await startReceiver(['--headless']);
  const log = join(scratch(), 'log');
  const sender = receiver.send([...BROWSER, '--take-over', '--log', log]);
  const page = await openCapturePage(sender);
  await choose(page);
  await expectStatus(page, PROJECTING);
  await page.reload();
  await receiver.summary();

  const other = receiver.send(['test', ...SMALL]);
  await other.prints(/Projecting to/);
  await choose(page);
  await expectStatus(page, /^Den TV is busy: .* Choose again/);
  const late = receiver.send(BROWSER);
  const latePage = await openCapturePage(late);
  await choose(latePage);
  await expectStatus(latePage, /^Den TV is busy: .* is using it.*You can close this page/);
  expect(await late.exited).toBe(1);
  other.pressCtrlC();
  expect(await other.exited).toBe(0);

  await choose(page);
  await expectStatus(page, PROJECTING);
  await page.getByRole('button', { name: 'Stop' }).click();
  await expectStatus(page, /^The projection has ended/);
  expect(await sender.exited).toBe(0);
  expect(new Set(readLog(log, 'summary').map(({ projectionId }) => projectionId)).size).toBe(2);
});

test('the page says when contact is lost and back, when another page has its place, and when the TV has ended it', async (context) => {
  need(context, 'chromium', 'x11');
  const receiver = await startReceiver();
  const sender = receiver.send(BROWSER);
  const [first, tv] = await Promise.all([openCapturePage(sender), openPage(receiver.url)]);
  await choose(first);
  await expectStatus(first, PROJECTING);
  receiver.process.child.kill('SIGSTOP');
  await expectStatus(first, /^Contact with Den TV is lost\. Reconnecting/).finally(() =>
    receiver.process.child.kill('SIGCONT'),
  );
  await expectStatus(first, PROJECTING);

  const second = await first.context().newPage();
  await second.goto(first.url());
  await expectStatus(second, /^Another page is sharing to Den TV/);
  await choose(second);
  await expectStatus(first, /^Another page is sharing to Den TV/);
  await expectStatus(second, PROJECTING);
  await expectBarsOn(tv);
  expect(readLog(receiver.log, 'projection')).toHaveLength(1);

  await tv.keyboard.press('q');
  await tv.keyboard.press('q');
  await expectStatus(second, /^The projection was ended from Den TV\./);
  expect(await sender.exited).toBe(1);
});

test('a room’s new PIN is asked for in the terminal, and what was blank stays blank', async (context) => {
  need(context, 'chromium', 'x11', 'terminal');
  const room = tackcast(['receive', '--room', '--name', 'Den TV', '--no-open', ...FREE_PORTS]);
  const [, address, pin] = await room.prints(/--to (\S+) --pin (\d+)/);
  const tv = await openPage((await room.prints(/Page\s+(\S+)/))[1]!);
  const sender = onTerminal(['send', ...BROWSER, '--to', address!, '--pin', pin!], {});
  const page = await openCapturePage(sender);
  await choose(page);
  await expectStatus(page, PROJECTING);
  sender.child.stdin.write('f');
  await expectStatus(page, /is frozen/);
  await page.reload();
  const [, newPin] = await room.prints(new RegExp(`--pin (?!${pin})(\\d+)`));

  await choose(page);
  await expectStatus(page, /^Waiting for the PIN/);
  await sender.prints(/Den TV has changed its PIN.*PIN shown on/s);
  sender.child.stdin.write(`${newPin}\n`);
  await expectStatus(page, /is blank/);
  await tv.locator('#picture').waitFor();
  await sender.prints(/Blank {2}0:02/);
  expect(await image(tv)).toBeUndefined();
  sender.child.stdin.write('b');
  await expectBarsOn(tv);
  sender.child.stdin.write('q');
  await expectStatus(page, /^tackcast was stopped in the terminal/);
  expect(await sender.exited).toBe(0);
});

test('with no terminal to ask on, a room’s new PIN ends the command, and the page says why', async (context) => {
  need(context, 'chromium', 'x11');
  const room = tackcast(['receive', '--room', '--name', 'Den TV', '--headless', ...FREE_PORTS]);
  const [, address, pin] = await room.prints(/--to (\S+) --pin (\d+)/);
  const sender = tackcast(['send', ...BROWSER, '--to', address!, '--pin', pin!]);
  const page = await openCapturePage(sender);
  await choose(page);
  await expectStatus(page, PROJECTING);
  await page.reload();
  await sender.prints(/To project again/);
  await choose(page);
  await expectStatus(page, /^Den TV has changed its PIN\. Run tackcast send again/);
  expect(await sender.exited).toBe(1);
});

test('a receiver with --once leaves when the page closes, and the next at its address is projected to', async (context) => {
  need(context, 'chromium', 'x11');
  const receiver = await startReceiver(['--headless', '--once']);
  const sender = receiver.send(BROWSER);
  const page = await openCapturePage(sender);
  await choose(page);
  await receiver.playing();
  await page.reload();
  expect(await receiver.process.exited).toBe(0);
  await choose(page);
  await expectStatus(page, /^Contact with Den TV is lost/);
  await startReceiver(['--headless', '--port', receiver.address.split(':')[1]!]);
  await expectStatus(page, PROJECTING);
  sender.child.kill('SIGKILL');
  await expectStatus(page, /^tackcast has stopped answering/);
});

test('demo browser projects each share, and its --duration ends it while it waits', async (context) => {
  need(context, 'chromium', 'x11');
  const demo = tackcast(['demo', ...BROWSER, '--headless', '--duration', '25']);
  const page = await openCapturePage(demo);
  for (const count of [1, 2]) {
    await choose(page);
    await expectStatus(page, /^Projecting to the demo receiver/);
    await page.reload();
    await until(() => demo.stdout.match(/To project again/g)?.length === count);
  }
  expect(await demo.exited).toBe(0);
  expect(demo.stderr).toBe('');
  await expectStatus(page, /^The projection has ended/);
});

test('an app that stays away frees the TV, and waits its turn when it is back', async () => {
  const { receiver, sender, link } = await listen('rtmp', ['--headless']);
  const clip = makeH264(3);
  await publish(link, clip).exited;
  await until(() => /Nothing is being projected/.test(sender.stdout), 60_000);
  const other = receiver.send(['test', ...SMALL]);
  await other.prints(/Projecting to/);
  publish(link, makeH264(30));
  await sender.prints(/Den TV is busy/);
  other.pressCtrlC();
  await until(() => readLog(receiver.log, 'projection').length === 3);
  sender.pressCtrlC();
  expect(await sender.exited).toBe(0);
  expect((await receiver.summary(2)).frames.damaged).toBe(0);
});
