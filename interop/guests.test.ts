import { expect, test } from 'vitest';
import { readLog, SMALL, tackcast, until } from '../e2e/support/commands.ts';
import { image, openPage, startX } from '../e2e/support/desktop.ts';
import {
  AMBER,
  BLUE,
  button,
  chooseFiles,
  fileOf,
  GREEN,
  guestRoom,
  look,
  makeFilm,
  makePhoto,
  openPhone,
  passWarning,
  press,
  RED,
  says,
} from '../e2e/support/guests.ts';
import { need } from '../e2e/support/machine.ts';

test('a phone is told of viewers, a busy TV, a lost link, a stop at the TV and too many guesses', async (context) => {
  need(context, 'namespaces', 'chromium', 'zbar');
  const room = await guestRoom(['--lan', '--name', '<i>Den</i> TV']);
  const phone = await openPhone(await room.scan(), room.third);
  await phone.getByText('People on other devices may be watching').waitFor();
  expect(await phone.locator('h1').textContent()).toBe('<i>Den</i> TV');

  const sender = tackcast(['send', 'test', ...SMALL, '--to', room.tv.address, '--pin', room.receiver.pin], room.laptop);
  await says(phone, 'The TV is busy');
  await chooseFiles(phone, makePhoto('red.jpg', RED));
  await says(phone, /is using it/, 'alert');
  await look(phone, 'busy');
  sender.pressCtrlC();
  await says(phone, 'Ready');
  await says(phone, /^$/, 'alert');

  await chooseFiles(phone, makePhoto('red.jpg', RED), fileOf('notes.jpg', 'Notes'), makePhoto('blue.jpg', BLUE));
  await room.shows(RED);
  await phone.getByText('Cannot play notes.jpg').waitFor();
  await look(phone, 'skipped');
  room.third.drop('meta nfproto ipv4');
  await says(phone, 'Connection lost');
  await look(phone, 'lost');
  room.third.drop();
  await says(phone, 'Live');
  await press(phone, 'Next');
  await room.shows(BLUE);
  expect(await phone.locator('#file-name').textContent()).toBe('blue.jpg');

  await phone.reload();
  await says(phone, 'The TV is free');
  await room.isFreeAndClean();
  await chooseFiles(phone, makePhoto('green.jpg', GREEN));
  await room.shows(GREEN);
  await room.screen.keyboard.press('q');
  await room.screen.waitForTimeout(600);
  await room.screen.keyboard.press('q');
  await says(phone, /Ended from the TV.*scan the code/s);
  await look(phone, 'ended');
  await room.isFreeAndClean();

  const code = (await room.scan()).slice(-6);
  for (let guess = 1; guess <= 6; guess++) {
    await phone.getByLabel('The code on the TV').fill(`${(Number(code[0]) + guess) % 10}${code.slice(1)}`);
    await Promise.all([phone.waitForResponse(/visit$/), press(phone, 'Continue')]);
  }
  await says(phone, 'Too many wrong codes', 'alert');
  await look(phone, 'guesses');
});

test('a phone changes camera within one projection, and its microphone is off until it is asked for', async (context) => {
  need(context, 'namespaces', 'chromium', 'zbar');
  const room = await guestRoom();
  const phone = await openPhone(await room.scan(), room.third, ['--use-fake-device-for-media-stream=device-count=3']);
  await phone.context().grantPermissions(['camera', 'microphone']);
  await phone.getByRole('link', { name: 'Use the encrypted page' }).tap();
  await passWarning(phone);
  await chooseFiles(phone, makePhoto('blue.jpg', BLUE));
  await room.shows(BLUE);
  await press(phone, 'Camera');
  await says(phone, 'Your camera is on the TV');
  const camera = () =>
    phone
      .locator('#mirror')
      .evaluate((video: HTMLVideoElement) => (video.srcObject as MediaStream).getTracks()[0]!.label);
  const moves = async () => {
    const before = await until(() => image(room.screen));
    await until(async () => (await image(room.screen)) !== before);
  };
  await moves();
  // Chromium's second fake camera gives depth, which WebRTC does not send.
  for (const label of ['fake_device_1', 'fake_device_2']) {
    await press(phone, 'Switch camera');
    await expect.poll(camera, { timeout: 30_000 }).toBe(label);
  }
  await look(phone, 'camera-switched');
  await moves();
  expect(readLog(room.receiver.log, 'connection')).toHaveLength(2);

  await press(phone, 'Turn microphone on');
  await phone.getByText('The microphone is on').waitFor();
  await says(phone, 'Your camera is on the TV');
  await moves();
  room.third.drop('meta nfproto ipv4');
  await says(phone, 'Connection lost');
  room.third.drop();
  await says(phone, 'Your camera is on the TV');
  await moves();
  await phone.close();
  await room.isFreeAndClean();
  await room.receiver.summary(2);
  const shown = readLog(room.receiver.log, 'projection').slice(1);
  expect(shown.map(({ source }) => source)).toEqual(['camera', 'camera']);
  expect(shown.map(({ sound }) => sound)).toEqual([false, true]);
});

test('a laptop drops files, steps with its keys, is told that it has no camera, and shares its whole screen', async (context) => {
  need(context, 'namespaces', 'chromium', 'zbar', 'x11');
  const [room, { display }] = await Promise.all([guestRoom(), startX()]);
  const flags = ['--auto-select-desktop-capture-source=Entire screen'];
  const laptop = await openPage(await room.scan(), display, room.laptop, flags);
  await says(laptop, 'Ready');
  const input = await laptop.context().newCDPSession(laptop);
  const files = [makePhoto('red.jpg', RED), makePhoto('blue.jpg', BLUE), makeFilm('film.mp4', GREEN, AMBER)];
  for (const type of ['dragEnter', 'dragOver', 'drop'] as const)
    await input.send('Input.dispatchDragEvent', {
      type,
      x: 600,
      y: 400,
      data: { items: [], files, dragOperationsMask: 1 },
    });
  await room.shows(RED);
  await laptop.keyboard.press('ArrowRight');
  await room.shows(BLUE);
  await laptop.keyboard.press('ArrowLeft');
  await room.shows(RED);
  await laptop.keyboard.press('ArrowRight');
  await laptop.keyboard.press('ArrowRight');
  await room.shows(GREEN);
  await look(laptop, 'desktop-video');
  await button(laptop, 'Stop presenting').dblclick();
  await room.isFreeAndClean();

  await press(laptop, 'Camera');
  await passWarning(laptop);
  await laptop.context().grantPermissions(['camera']);
  await press(laptop, 'Camera');
  await says(laptop, 'No camera was found', 'alert');
  await press(laptop, 'Screen, window or tab');
  await laptop.getByText('Your whole screen is shared').waitFor();
  await says(laptop, 'Live');
  await look(laptop, 'desktop-screen');
  await laptop.evaluate((colour) => {
    document.documentElement.style.background = `rgb(${colour})`;
    document.body.style.visibility = 'hidden';
  }, AMBER);
  await room.shows(AMBER);
});
