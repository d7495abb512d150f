import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { noLog } from '../base/log.ts';
import { systemNetwork as network } from '../net/network.ts';
import { credentialFrom } from '../pairing/credential.ts';
import { Pairings } from '../pairing/pairings.ts';
import { Channel } from '../protocol/chunks.ts';
import { needsNewPin } from '../protocol/outage.ts';
import { Session } from '../protocol/session.ts';
import { dial, sendHello } from '../protocol/session-setup.ts';
import { encodeVideoMessage } from '../protocol/video-messages.ts';
import { Receiver, type ReceiverOptions } from './receiver.ts';

const PICTURE = { width: 320, height: 180, fps: 30, live: true, reencoded: true };
const DEVICE = 'd'.repeat(32);
const host = '127.0.0.1';

async function start(options: Partial<ReceiverOptions>) {
  const folder = mkdtempSync(join(tmpdir(), 'tackcast-test-'));
  const pairings = new Pairings('senders', folder);
  const known = { identity: '1'.repeat(32), secret: '2'.repeat(64) };
  pairings.remember({ id: DEVICE, name: 'laptop', pairedAt: '2026-01-01', ...known });
  const usual = { network, name: 'TV', bind: host, port: 0, buffer: 0, log: noLog, pairings };
  const receiver = await new Receiver({ ...usual, ...options }).start();
  onTestFinished(() => receiver.close().then(() => rmSync(folder, { recursive: true })));
  const logIn = async (pin = receiver.joinInfo.pin, identity?: string) =>
    new Session(await dial({ network, host, port: receiver.port, pin, identity }, {}));
  const project = async (id: string, hello: Parameters<typeof sendHello>[1] = {}) => {
    const session = await logIn();
    const welcome = await sendHello(session, hello);
    session.send('project', { ...PICTURE, id });
    await session.next('playing');
    return { session, welcome };
  };
  const stop = () => Promise.all([once(receiver, 'projected'), receiver.stopProjection()]);
  return { receiver, pairings, known, logIn, project, stop };
}

test('a room takes no stored pairing, makes none, and leaves the file as it is', async () => {
  const { pairings, known, logIn, project } = await start({ room: true });
  const before = readFileSync(pairings.path, 'utf8');
  await expect(logIn(known.secret, known.identity)).rejects.toMatchObject({ code: 'UNKNOWN_IDENTITY' });
  const { welcome } = await project('first', { pairAs: DEVICE });
  expect(welcome.pairedAs).toBeUndefined();
  expect(readFileSync(pairings.path, 'utf8')).toBe(before);
});

test('a connection that passed a room’s handshake before its PIN changed is turned away', async () => {
  const { logIn, project, stop } = await start({ room: true });
  await project('first');
  const early = await logIn();
  await stop();
  const refusal = await sendHello(early, {}).catch((error) => error);
  expect(refusal.message).toContain('TV has changed its PIN');
  expect(needsNewPin(refusal)).toBe(true);
});

test('a room’s presenter cannot begin a second projection on its connection', async () => {
  const { session } = await (await start({ room: true })).project('first');
  session.write(Channel.video, encodeVideoMessage({ type: 'end', given: 0 }));
  await session.next('summary');
  session.send('project', { ...PICTURE, id: 'second' });
  await expect(session.next('playing')).rejects.toThrow('TV has changed its PIN');
});

test('a room’s presenter that stays connected after its turn does not keep the next one out', async () => {
  const { project } = await start({ room: true });
  const { session } = await project('first');
  session.write(Channel.video, encodeVideoMessage({ type: 'end', given: 0 }));
  await session.next('summary');
  expect((await project('second')).welcome.name).toBe('TV');
});

test('after a take-over with a ticket, only that and the new PIN get through the handshake', async () => {
  const { receiver, logIn, project } = await start({ room: true });
  const old = receiver.joinInfo.pin;
  await project('first');
  const { session } = await project('second', { takeOver: true, takesTicket: true });
  const { identity, secret } = credentialFrom(session.stream);
  await expect(logIn(old)).rejects.toMatchObject({ code: 'WRONG_PIN' });
  expect((await logIn()).stream.reservedPin).toBe(false);
  expect(await sendHello(await logIn(secret, identity), { resume: 'second' })).toMatchObject({ name: 'TV' });
});

test('after a take-over without a ticket, the old PIN only resumes the newcomer’s projection', async () => {
  const { receiver, logIn, project } = await start({ room: true });
  const old = receiver.joinInfo.pin;
  await project('first');
  await project('second', { takeOver: true });
  await expect(sendHello(await logIn(old), { takeOver: true })).rejects.toThrow('TV has changed its PIN');
  await expect(sendHello(await logIn(old), { resume: 'first' })).rejects.toThrow('has taken over TV');
  expect(await sendHello(await logIn(old), { resume: 'second' })).toMatchObject({ name: 'TV' });
});

test('a room’s new PIN brings no new guesses', async () => {
  const { logIn, project, stop } = await start({ room: true });
  await project('first');
  for (let guess = 0; guess < 5; guess++) await expect(logIn('0')).rejects.toMatchObject({ code: 'WRONG_PIN' });
  await stop();
  await expect(logIn()).rejects.toMatchObject({ code: 'TOO_MANY_GUESSES' });
});
