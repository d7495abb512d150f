import { expect, test } from 'vitest';
import { until } from '../e2e/support/commands.ts';
import { image } from '../e2e/support/desktop.ts';
import { BLUE, GREEN, guestRoom, makeFilm, makePhoto, RED } from '../e2e/support/guests.ts';
import { need } from '../e2e/support/machine.ts';
import { openFirefox } from './firefox.ts';

const FAKE_CAMERA = { 'media.navigator.streams.fake': true, 'media.navigator.permission.disabled': true };

test('Firefox uploads a photo and a video, and shows its camera though it has no H.264 encoder', async (context) => {
  need(context, 'namespaces', 'chromium', 'zbar', 'firefox');
  const room = await guestRoom();
  const firefox = await openFirefox(room.laptop, FAKE_CAMERA);
  const says = (words: string | RegExp) => expect.poll(firefox.text, { timeout: 60_000, interval: 200 }).toMatch(words);
  await firefox.goto(await room.scan());
  await says('Ready');
  await firefox.setFiles('#files', [makePhoto('blue.jpg', BLUE), makeFilm('film.mp4', GREEN, RED)]);
  await room.shows(BLUE);
  await says('1 of 2');
  await firefox.look('firefox-photo');
  await firefox.click('#next');
  await room.shows(GREEN);
  await says('1:00');
  await firefox.look('firefox-video');
  await firefox.click('#stop');
  await says('Finished');
  await room.isFreeAndClean();

  await firefox.click('#choose-camera');
  await says('Click “Advanced”');
  await firefox.click('#secure-link');
  await says('is encrypted on its way');
  await firefox.click('#choose-camera');
  await says('Your camera is on the TV');
  const first = await until(() => image(room.screen));
  await until(async () => (await image(room.screen)) !== first);
  await firefox.look('firefox-camera');
  await firefox.click('#stop');
  await says('Finished');
  await room.isFreeAndClean();
});
