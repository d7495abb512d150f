import { truncateSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { beepsIn } from './support/audio.ts';
import { readLog, scratch, until } from './support/commands.ts';
import { openPage, startX } from './support/desktop.ts';
import {
  AMBER,
  BLUE,
  button,
  cameraSeeing,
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
  swipe,
} from './support/guests.ts';
import { need } from './support/machine.ts';

const PAGE = 'http://10.99.0.2:7879/present';

test('a phone scans the TV and shows photos, a video and its camera, and each mistake leaves the TV free and clean', async (context) => {
  need(context, 'namespaces', 'chromium', 'zbar');
  const room = await guestRoom();
  const link = await room.scan();
  expect(link).toMatch(/^http:\/\/10\.99\.0\.2:7879\/present#\d{6}$/);
  await look(room.screen, 'tv-idle');
  const phone = await openPhone(link, room.third, cameraSeeing(AMBER));
  await says(phone, 'Ready');
  expect(phone.url()).toBe(PAGE);
  expect(await phone.locator('.choice:visible strong').allTextContents()).toEqual(['Photos and videos', 'Camera']);
  await phone.getByText('Uploads from this page are not encrypted').waitFor();
  await phone.getByLabel('Your name').fill('<b>Ada</b>');
  await look(phone, 'ready');

  const huge = fileOf('huge.mp4', '');
  truncateSync(huge, 5e9);
  await chooseFiles(phone, huge);
  await says(phone, /huge\.mp4.* 5 GB, and the TV takes/, 'alert');
  await look(phone, 'too-large');
  await chooseFiles(phone, fileOf('notes.mp4', 'These are notes.\n'.repeat(100)));
  await says(phone, /could not be shown.*notes\.mp4/s);
  await look(phone, 'no-video');
  await room.isFreeAndClean();

  await chooseFiles(phone, makePhoto('<i>red.jpg', RED), makePhoto('blue.png', BLUE), makeFilm('film.mp4', GREEN, RED));
  await room.shows(RED);
  await says(phone, 'Live');
  expect(await phone.locator('#file-name').textContent()).toBe('<i>red.jpg');
  expect(room.uploads()).toHaveLength(1);
  await look(phone, 'photo');
  await swipe(phone, 'left');
  await room.shows(BLUE);
  await phone.getByText('2 of 3').waitFor();
  await press(phone, 'Next');
  await room.shows(GREEN);
  await press(phone, 'Pause');
  await button(phone, 'Play').waitFor();
  const bar = phone.getByLabel('Position');
  await bar.tap({ position: { x: (await bar.boundingBox())!.width * 0.75, y: 20 } });
  await room.shows(RED);
  await look(phone, 'video');
  await press(phone, 'Stop presenting');
  await says(phone, 'Finished');
  await room.isFreeAndClean();

  await press(phone, 'Camera');
  await look(phone, 'warning');
  await passWarning(phone);
  expect(phone.url()).toBe('https://10.99.0.2:7880/present');
  await phone.context().grantPermissions([]);
  await press(phone, 'Camera');
  await says(phone, /may not use the camera\. Allow it/, 'alert');
  await look(phone, 'camera-denied');
  await phone.context().grantPermissions(['camera']);
  await press(phone, 'Camera');
  await room.shows(AMBER);
  await says(phone, 'Your camera is on the TV');
  await look(phone, 'camera');

  await chooseFiles(phone, makePhoto('blue.png', BLUE));
  await room.shows(BLUE);
  const other = await phone.context().newPage();
  await phone.close();
  await room.isFreeAndClean();
  await room.receiver.summary(2);
  expect(readLog(room.receiver.log, 'summary').map(({ transport }) => transport)).toEqual(['http', 'webrtc', 'http']);
  expect(readLog(room.receiver.log, 'connection').at(-1).sender).toBe('<b>Ada</b>');

  await other.goto(link);
  await says(other, 'That code is out of date', 'alert');
  await look(other, 'old-code');
  const code = (await room.scan()).slice(-6);
  await other.getByLabel('The code on the TV').fill(`${(Number(code[0]) + 1) % 10}${code.slice(1)}`);
  await press(other, 'Continue');
  await says(other, 'That is not the code', 'alert');
  await room.isFreeAndClean();
  await other.goto(`${PAGE}#${code}`);
  await says(other, 'Ready');
  expect(room.tv.strays()).toBe(0);
  expect(room.third.strays()).toBe(0);
});

test('a laptop types the code, is told of the recording, and shares a tab with its sound, once for a double click', async (context) => {
  need(context, 'namespaces', 'chromium', 'x11');
  const recording = join(scratch(), 'meeting.mkv');
  const [room, { display }] = await Promise.all([guestRoom(['--record', recording]), startX()]);
  const flags = ['--auto-select-tab-capture-source-by-title=Slides', '--autoplay-policy=no-user-gesture-required'];
  const laptop = await openPage(PAGE, display, room.laptop, flags);
  await look(laptop, 'desktop-code');
  await laptop.getByLabel('The code on the TV').fill(` ${await room.screen.locator('#guests-code').textContent()} `);
  await laptop.keyboard.press('Enter');
  await laptop.getByText('This TV records what is shown').waitFor();
  await look(laptop, 'desktop-ready');
  await press(laptop, 'Screen, window or tab');
  await look(laptop, 'desktop-warning');
  await passWarning(laptop);

  const slides = await laptop.context().newPage();
  await slides.setContent(`<title>Slides</title><body style="background:rgb(${GREEN})"><p>0</p>`);
  await slides.evaluate(() => {
    const sound = new AudioContext();
    setInterval(() => {
      const beep = new OscillatorNode(sound, { frequency: 1000 });
      beep.connect(sound.destination);
      beep.start();
      beep.stop(sound.currentTime + 0.1);
      document.querySelector('p')!.textContent = sound.currentTime.toFixed(1);
    }, 500);
  });
  await laptop.bringToFront();
  await button(laptop, 'Screen, window or tab').dblclick();
  await room.shows(GREEN);
  await says(laptop, 'What you share is on the TV');
  await laptop.getByText('Its sound plays on the TV').waitFor();
  await until(() => room.receiver.stats().length >= 3);
  await laptop.bringToFront();
  await look(laptop, 'desktop-sharing');
  await look(room.screen, 'tv-sharing');
  // That ends its capture, as the browser's own "Stop sharing" does.
  await slides.close();
  await says(laptop, 'Finished');
  await room.isFreeAndClean();
  await room.receiver.summary();
  expect(readLog(room.receiver.log, 'connection')).toHaveLength(1);
  expect(beepsIn(recording).length).toBeGreaterThanOrEqual(2);
});
