import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { describe, expect, onTestFinished, test } from 'vitest';
import WebSocket from 'ws';
import { eavesdrop, FLOODER, flood } from '../src/lab/bench/flood.ts';
import { buildConfig, joinNals } from '../src/media/h264.ts';
import { Pairings } from '../src/pairing/pairings.ts';
import { Channel } from '../src/protocol/chunks.ts';
import { Session } from '../src/protocol/session.ts';
import { sendHello, type TackSession } from '../src/protocol/session-setup.ts';
import { encodeVideoMessage } from '../src/protocol/video-messages.ts';
import { connectWith } from '../src/transport/io/connect.ts';
import { UdpPort } from '../src/transport/io/udp-port.ts';
import { PIN, readLog, SMALL, scratch, startReceiver, tackcast, until } from './support/commands.ts';
import { openPage } from './support/desktop.ts';
import { need } from './support/machine.ts';
import { frameHashes, makeH264 } from './support/video.ts';

const portOf = ({ address }: { address: string }) => Number(address.split(':')[1]);
const config = buildConfig([Buffer.of(0x67, 66, 0, 31)], [Buffer.of(0x68, 1)]);
const SOURCE = { width: 320, height: 180, fps: 30, live: true, reencoded: false };

async function dial(
  receiver: { address: string },
  from = '127.0.0.1',
  login: { pin: string; identity?: string } = { pin: PIN },
) {
  const stream = await connectWith(() => UdpPort.bind(0, from), {
    host: '127.0.0.1',
    port: portOf(receiver),
    ...login,
  });
  onTestFinished(() => void stream.destroy());
  return stream.on('error', () => {});
}

const outcome = (dialled: ReturnType<typeof dial>) =>
  dialled.then(
    (stream) => stream.destroy() && 'admitted',
    ({ code }) => code,
  );

function sendFrame(session: TackSession, index: number, data: Buffer, dts = performance.now()) {
  const frame = { key: true, sequence: index, index, dts, pts: dts, config, data, incomplete: false };
  session.write(Channel.video, encodeVideoMessage({ type: 'frame', frame }));
}

test('a flood damages nothing, a remembered device gets in throughout, and the PIN works from elsewhere after it', async (context) => {
  need(context, 'linux');
  const [home, recording, source] = [scratch(), join(scratch(), 'out.mkv'), makeH264(1.5, '-b:v', '1M')];
  const receiver = await startReceiver(['--headless', '--record', recording], { env: { TACKCAST_HOME: home } });
  const relay = await eavesdrop(portOf(receiver));
  onTestFinished(relay.close);
  const sender = tackcast(['send', source, '--copy', '--loop', '--to', `127.0.0.1:${relay.port}`, '--pin', PIN]);
  await receiver.playing();
  const [{ identity, secret }] = new Pairings('senders', home).list() as [{ identity: string; secret: string }];

  let over = false;
  const flooding = flood(portOf(receiver), relay.heard, identity).finally(() => (over = true));
  const logins: string[] = [];
  for (let seen = 0; !over; seen = readLog(receiver.log, 'stats').length) {
    await until(() => readLog(receiver.log, 'stats').length > seen);
    logins.push(await outcome(dial(receiver, '127.0.0.4', { identity, pin: secret })));
  }
  await flooding;
  expect(new Set(logins)).toEqual(new Set(['admitted']));
  expect([await outcome(dial(receiver, FLOODER)), await outcome(dial(receiver, '127.0.0.3'))]).toEqual([
    'TOO_MANY_GUESSES',
    'admitted',
  ]);
  sender.pressCtrlC();
  const { frames } = await receiver.summary();
  const [played, loop] = [frameHashes(recording), new Set(frameHashes(source))];
  expect([frames.damaged, frames.skipped, played.length]).toEqual([0, 0, frames.played]);
  expect(played.filter((hash) => !loop.has(hash))).toEqual([]);
  expect([readLog(receiver.log, 'projection').length, readLog(receiver.log, 'resumed')]).toEqual([1, []]);
});

async function setUp(receiver: Parameters<typeof dial>[0]) {
  const session = new Session(await dial(receiver));
  return { session, ...(await sendHello(session, {})) };
}

describe('a sender with the PIN', () => {
  test.each<[string, (session: TackSession) => unknown, RegExp]>([
    [
      'a picture over 8192x4320',
      (session) => session.send('project', { ...SOURCE, width: 16_000 }),
      /16000x180 is over the limit of 8192x4320/,
    ],
    [
      'a control message over 64 KiB',
      (session) => session.write(Channel.control, Buffer.alloc(70_000, 32)),
      /limit of 65536 bytes/,
    ],
    ['a frame over 16 MB', (session) => sendFrame(session, 0, Buffer.alloc(17_000_000)), /limit of 167\d+ bytes/],
    [
      'a frame of too many NAL units',
      (session) => {
        session.send('project', SOURCE);
        sendFrame(session, 0, joinNals(Array(70_000).fill(Buffer.of(0x65)), config));
      },
      /more than 65536 NAL units/,
    ],
    [
      'frames far ahead of their time',
      async (session) => {
        session.send('project', SOURCE);
        const start = performance.now();
        for (let index = 0; !session.ended.aborted; index++) {
          // The second frame waits out the buffer, and the rest pile up behind it.
          sendFrame(session, index, Buffer.alloc(0), start + 3_600_000 * Math.min(index, 1) - index / 1000);
          if (index % 1000 > 0) continue;
          // A condition that holds already lets no event through.
          await setImmediate();
          await until(() => session.stream.writableLength === 0 || session.ended.aborted);
        }
      },
      /too far ahead/,
    ],
  ])('that sends %s is told the limit, and the next gets in', async (_, misbehave, refusal) => {
    const receiver = await startReceiver(['--headless', '--buffer', '10000']);
    const { session } = await setUp(receiver);
    await misbehave(session);
    await until(() => session.ended.aborted);
    expect(session.ended.reason.message).toMatch(refusal);
    expect((await setUp(receiver)).name).toBe('Den TV');
  });

  test('cannot crash or tie up a recording receiver with the dates of its frames', async () => {
    const receiver = await startReceiver(['--headless', '--buffer', '200', '--record', join(scratch(), 'tv.mkv')]);
    const steps = Array.from({ length: 300 }, (_, at) => 599_000 * at);
    for (const [number, offsets] of [[-1e15, 0], steps].entries()) {
      const { session } = await setUp(receiver);
      session.send('project', { ...SOURCE, sound: true });
      const start = performance.now();
      for (const [index, offset] of offsets.entries()) sendFrame(session, index, Buffer.alloc(0), start + offset);
      session.write(Channel.video, encodeVideoMessage({ type: 'end', given: offsets.length }));
      expect((await receiver.summary(number)).frames.played).toBe(offsets.length);
      await session.close();
    }
  });

  test('that leaves in a trial with no end gives way to the next', async () => {
    const receiver = await startReceiver(['--headless']);
    const { session } = await setUp(receiver);
    const trial = { id: 'a', frames: 10, startAt: performance.now(), endAt: 1e12, bufferMs: 100 };
    session.send('project', { ...SOURCE, id: 'b', trial });
    await session.next('playing');
    await session.close();
    expect((await setUp(receiver)).name).toBe('Den TV');
  });

  test('may hold 8 connections, and all senders 32', async (context) => {
    need(context, 'linux');
    const receiver = await startReceiver(['--headless']);
    const fill = async (from: string) => {
      const streams = [];
      while (streams.length < 8) streams.push(await dial(receiver, from));
      return streams;
    };
    const [first] = await fill('127.0.0.1');
    const refused = receiver.send(['test']);
    expect([await refused.exited, refused.stderr]).toEqual([
      1,
      expect.stringContaining('as many connections as it takes'),
    ]);
    for (const last of [2, 3, 4]) await fill(`127.0.0.${last}`);
    expect(await outcome(dial(receiver, '127.0.0.5'))).toBe('TOO_MANY_CONNECTIONS');
    first!.destroy();
    await until(async () => (await outcome(dial(receiver, '127.0.0.5'))) === 'admitted');
  });

  test('that comes and goes 200 times leaves no descriptor, process or empty recording', async (context) => {
    need(context, 'linux');
    const folder = scratch();
    const receiver = await startReceiver(['--headless', '--record', join(folder, 'tv.mkv')]);
    const connect = async (cycle: number) => {
      const { session } = await setUp(receiver);
      if (cycle % 2) {
        session.send('carrier', { transport: cycle % 4 === 1 ? 'tcp' : 'rtp' });
        await session.next('carrierReady');
      }
      if (cycle % 10 < 2) {
        session.send('project', SOURCE);
        await session.next('playing');
      }
      if (cycle % 3) await session.close();
      else session.stream.destroy();
    };
    const after = async (from: number, to: number) => {
      for (let cycle = from; cycle < to; cycle++) await connect(cycle);
      await until(() => readLog(receiver.log, 'disconnection').length === to);
      return [readdirSync(`/proc/${receiver.process.pid}/fd`).length, receiver.process.children(), readdirSync(folder)];
    };
    const [descriptors] = await after(0, 10);
    expect(await after(10, 210)).toEqual([descriptors, [], []]);
  });
});

test('the seventeenth page is told to close another', async (context) => {
  need(context, 'chromium');
  const receiver = await startReceiver();
  const sockets = Array.from({ length: 16 }, () => new WebSocket(`${receiver.url.replace('http', 'ws')}ws`));
  await Promise.all(sockets.map((socket) => once(socket, 'message')));
  const page = await openPage(receiver.url);
  await page.getByText('No more than 16 pages may be open').waitFor();
  for (const socket of sockets) socket.close();
  await page.getByText('Den TV').first().waitFor();
});

test('an unknown wire version is refused by name, in both directions', async () => {
  const receiver = await startReceiver(['--headless']);
  const socket = createSocket('udp4');
  onTestFinished(() => void socket.close());
  await once(socket.bind(0, '127.0.0.1'), 'listening');
  const nonce = Buffer.alloc(12, 7);
  socket.send(Buffer.concat([Buffer.of(1, 99), nonce, Buffer.alloc(40)]), portOf(receiver), '127.0.0.1');
  expect((await once(socket, 'message'))[0]).toEqual(Buffer.concat([Buffer.of(5, 1), nonce, Buffer.of(0)]));

  socket.on('message', (hello, from) =>
    socket.send(Buffer.of(5, 99, ...hello.subarray(2, 14), 0), from.port, from.address),
  );
  const sender = tackcast(['send', 'test', ...SMALL, '--to', `127.0.0.1:${socket.address().port}`, '--pin', PIN]);
  expect([await sender.exited, sender.stderr]).toEqual([
    1,
    expect.stringMatching(/another version .* Install the same tackcast/),
  ]);
});
