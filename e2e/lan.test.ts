import type { Page } from 'playwright-core';
import { expect, test } from 'vitest';
import { makeFlashAndBeep, startPulse, watchAndListen } from './support/audio.ts';
import { Process, ROOT, tackcast, until } from './support/commands.ts';
import { image, openPage, startX } from './support/desktop.ts';
import { need } from './support/machine.ts';
import { home, receiveOn } from './support/network.ts';

const URL = 'http://10.99.0.2:7879';
const TEST = ['send', 'test', '--size', '640x360', '--fps', '30'];

async function moves(page: Page) {
  const first = await until(() => image(page));
  await until(async () => (await image(page)) !== first);
}

test('a browser on a third host gives the token and gets picture and sound, never the PIN, and nothing leaves the network', async (context) => {
  need(context, 'namespaces', 'chromium', 'x11', 'pulse', 'x11grab');
  const [{ laptop, tv, third }, { display }, pulse] = [await home(), await startX(), await startPulse()];
  const room = watchAndListen(display, pulse.env);
  const receiver = await receiveOn(tv, ['--no-open', '--lan']);
  const [, token] = await receiver.process.prints(/plain http.*Watch +http:\/\/10.99.0.2:7879\n +Token +(\d{6})/s);
  const page = await openPage('about:blank', display, { ...third, env: pulse.env });
  const received: string[] = [];
  page.on('websocket', (socket) => socket.on('framereceived', ({ payload }) => received.push(String(payload))));
  page.on('response', async (response) => received.push(await response.text().catch(() => '')));
  await page.goto(URL);

  const sender = tackcast(['send', makeFlashAndBeep('a.mp4', 60), '--pin', receiver.pin], laptop);
  await receiver.playing();
  await page.getByLabel('Type the token').fill(receiver.pin);
  await page.keyboard.press('Enter');
  await page.getByText('That is not the token').waitFor();
  expect([await image(page), room.beeps()]).toEqual([undefined, []]);
  await page.getByLabel('Type the token').fill(token!);
  await page.keyboard.press('Enter');
  await until(() => room.lags().length >= 5);
  console.info(`Over WebRTC, the sound is late by ${room.lags().join(', ')} ms`);

  sender.pressCtrlC();
  await page.getByText('Nothing is being projected to Den TV').waitFor();
  // Its last frame is gone before the next projection begins.
  await until(async () => !(await image(page)));
  tackcast(TEST, laptop);
  await moves(page);
  await until(() => page.evaluate(() => document.querySelector('video')!.videoWidth === 640));
  expect(received.join()).toContain('"type":"answer"');
  expect(received.join()).not.toContain(receiver.pin);
  expect([laptop.strays(), tv.strays(), third.strays()]).toEqual([0, 0, 0]);
});

test('a viewer that loses everything holds up no other, and comes back; so do both after the receiver restarts', async (context) => {
  need(context, 'namespaces', 'chromium');
  const { laptop, tv, third } = await home();
  const args = ['--no-open', '--lan', '--token', '112233', '--bind', tv.address];
  const receiver = await receiveOn(tv, args);
  tackcast([...TEST, '--pin', receiver.pin], laptop);
  const [quick, slow] = [
    await openPage(`${URL}/#112233`, undefined, laptop),
    await openPage(`${URL}/#112233`, undefined, third),
  ];
  for (const page of [quick, slow]) await moves(page);
  expect(quick.url()).toBe(`${URL}/`);
  await quick.getByRole('button', { name: 'Mute' }).click();
  expect(await quick.getByRole('toolbar').getByRole('button').allTextContents()).toEqual(['Mute', 'Full screen']);
  await quick.goto(`${URL}/#999999`);
  await quick.getByText('That is not the token').waitFor();
  expect(await image(quick)).toBeUndefined();
  await quick.goto(`${URL}/#112 233`);

  third.drop('meta nfproto ipv4');
  const seen = receiver.stats().length;
  await until(() => receiver.stats().length > seen + 2);
  await moves(quick);
  third.drop();
  await moves(slow);

  receiver.process.child.kill('SIGKILL');
  await receiver.process.exited;
  await quick.getByText('out of reach').waitFor();
  await receiveOn(tv, args);
  for (const page of [quick, slow]) await moves(page);
  expect(await quick.evaluate(() => document.querySelector('video')!.muted)).toBe(true);
});

test('in a shared room, a viewer loses its picture with the projection, and is asked for the new token without a guess', async (context) => {
  need(context, 'namespaces', 'chromium');
  const { laptop, tv, third } = await home();
  const [receiver, page] = await Promise.all([
    receiveOn(tv, ['--no-open', '--lan', '--room']),
    openPage('about:blank', undefined, third),
  ]);
  const [, token] = await receiver.process.prints(/Token +(\d{6})/);
  const sender = tackcast(['send', 'test', '--size', '160x90', '--to', tv.address, '--pin', receiver.pin], laptop);
  await page.goto(`${URL}/#${token}`);
  await until(() => image(page));
  let attempts = 0;
  page.on('websocket', () => attempts++);
  sender.pressCtrlC();
  await page.getByText('this room has a new token').waitFor();
  expect(await image(page)).toBeUndefined();
  expect(await page.getByLabel('Type the token').inputValue()).toBe('');
  await page.reload();
  await page.getByLabel('Type the token').waitFor();
  expect(attempts).toBe(0);
});

test('another device cannot reach the receiver’s own page by its headers, get a picture with no token, or guess for long', async (context) => {
  need(context, 'namespaces');
  const { tv, third } = await home();
  const receiver = await receiveOn(tv, ['--no-open', '--lan', '--token', '112233']);
  const script = `
    import { WebSocket } from 'ws';
    const talk = (path, headers, ...messages) => new Promise((done) => {
      const [ws, heard] = [new WebSocket('ws://10.99.0.2:7879' + path, { headers }), []];
      ws.on('open', () => messages.forEach((message) => ws.send(JSON.stringify(message))));
      ws.on('message', (data) => heard.push(JSON.parse(data).reason ?? JSON.parse(data).type));
      ws.on('error', () => heard.push('shut')).on('close', () => done(heard.join()));
    });
    const token = (token) => ({ type: 'token', token });
    const results = [
      await talk('/ws', { host: 'localhost:7879', origin: 'http://localhost:7879' }),
      await talk('/watch', { origin: 'http://other.example' }, token('112233')),
      await talk('/watch', {}, { type: 'offer', sdp: '' }),
      await talk('/watch', {}, token('112233'), { type: 'resumePairing' }),
      await talk('/watch', {}, token('112233'), { type: 'command', command: { action: 'pause' } }),
    ];
    for (let guess = 0; guess < 5; guess++) results.push(await talk('/watch', {}, token('1'), token('112233')));
    console.log(JSON.stringify([...results, await talk('/watch', {}, token('112233'))]));`;
  const stranger = new Process([process.execPath, '--input-type=module', '-e', script], { ...third, cwd: ROOT });
  await stranger.exited;
  expect(JSON.parse(stranger.stdout)).toEqual([
    'shut',
    'shut',
    '',
    'state',
    'state',
    ...Array(5).fill('token'),
    'guesses',
  ]);
  expect(await tackcast([...TEST, '--duration', '0.3', '--pin', receiver.pin], third).exited).toBe(0);
});
