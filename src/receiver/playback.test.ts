import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, onTestFinished, test, vi } from 'vitest';
import { WebSocket } from 'ws';
import { noLog } from '../base/log.ts';
import { buildConfig, joinNals } from '../media/h264.ts';
import type { PlaybackCommand, PlaybackState } from '../media/playback.ts';
import { FILM } from '../media/testing/playback.ts';
import { systemNetwork as network } from '../net/network.ts';
import { startWebServer } from '../net/web-server.ts';
import { ClockSync } from '../protocol/clock-sync.ts';
import type { Carrier } from '../protocol/transports.ts';
import { PlaybackRelay } from '../sender/playback-relay.ts';
import { Sender } from '../sender/sender.ts';
import type { FrameSource } from '../sources/frame-source.ts';
import { playerRoutes } from './outputs/page-routes.ts';
import { RecordingSink } from './outputs/recording-sink.ts';
import { Receiver } from './receiver.ts';

const [host, pin] = ['127.0.0.1', '482913'];
const config = buildConfig([Buffer.from('6742c00ada7b0110', 'hex')], [Buffer.from('68ce0fc8', 'hex')]);
const data = joinNals([Buffer.of(0x65, 0x88)], config);

/** It gives one frame, and then only does as it is told. */
function obedientSource() {
  const commands: PlaybackCommand[] = [];
  const stopped = new AbortController();
  let listener = (_: PlaybackState) => {};
  const playback = {
    state: undefined as PlaybackState | undefined,
    onChange: (given: typeof listener) => (listener = given),
    command(command: PlaybackCommand) {
      commands.push(command);
      change('paused');
    },
  };
  const change = (status: PlaybackState['status']) =>
    listener((playback.state = { ...FILM, at: performance.now(), status }));
  const source: FrameSource = {
    info: { width: 16, height: 16, fps: 25, live: false, reencoded: true, keyframesOnRequest: true },
    mayDrop: true,
    playback,
    async run(sink) {
      change('playing');
      const dts = performance.now();
      sink.onFrame({ index: 0, key: true, dts, pts: dts, config, data });
      await once(stopped.signal, 'abort');
      return { given: 1 };
    },
    requestKeyframe() {},
    stop: () => stopped.abort(),
  };
  return { source, commands };
}

function scratch(): string {
  const folder = mkdtempSync(join(tmpdir(), 'tackcast-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return folder;
}

async function startReceiver(port = 0) {
  const options = { network, name: 'TV', bind: host, port, pin, buffer: 0, log: noLog };
  const receiver = await new Receiver(options).start();
  // The page's own files are made by the build, and only its socket is needed here.
  const folder = scratch();
  for (const file of ['index.html', 'main.js', 'main.css']) writeFileSync(join(folder, file), '');
  const page = pathToFileURL(`${folder}/`);
  const server = await startWebServer(0, { ...playerRoutes(receiver.viewers), page });
  onTestFinished(async () => void (await Promise.all([receiver.close(), server.close()])));
  return { port: receiver.port, pageUrl: server.url, close: (returning: boolean) => receiver.close(returning) };
}

function project({ port }: { port: number }, source: FrameSource, transport: Carrier = 'tack') {
  const stop = new AbortController();
  const sender = new Sender({ network, host, port, pin }, { transport, stop: stop.signal, reconnectTimeout: 30_000 });
  const done = sender.project(() => ({ source })).catch(() => {});
  onTestFinished(async () => {
    stop.abort();
    await done;
  });
}

function openPage({ pageUrl }: { pageUrl: string }, origin = new URL(pageUrl).origin) {
  const socket = new WebSocket(`${pageUrl.replace('http', 'ws')}ws`, { origin });
  const states: PlaybackState[] = [];
  socket.on('message', (message, binary) => binary || states.push(JSON.parse(String(message)).playback));
  return {
    socket,
    shows: (status: string) => vi.waitUntil(() => states.findLast(Boolean)?.status === status, 20_000),
    send: (command: PlaybackCommand) => socket.send(JSON.stringify({ type: 'command', command })),
  };
}

test.for<Carrier>(['tack', 'rtp', 'tcp-cubic'])(
  'over %s, a page is shown the state and pauses the source, and a page that opens later is shown that',
  async (transport, { skip }) => {
    skip(transport === 'tcp-cubic' && process.platform !== 'linux');
    const receiver = await startReceiver();
    const { source, commands } = obedientSource();
    const page = openPage(receiver);
    project(receiver, source, transport);
    await page.shows('playing');
    page.send({ action: 'pause' });
    await page.shows('paused');
    await openPage(receiver).shows('paused');
    expect(commands).toEqual([{ action: 'pause' }]);
  },
);

test('a receiver that is restarted is told the state again, and its commands are followed', async () => {
  const first = await startReceiver();
  const { port } = first;
  const { source, commands } = obedientSource();
  project(first, source);
  await openPage(first).shows('playing');
  await first.close(true);
  const page = openPage(await startReceiver(port));
  await page.shows('playing');
  page.send({ action: 'seek', to: 90_000 });
  await page.shows('paused');
  expect(commands).toEqual([{ action: 'seek', to: 90_000 }]);
});

test('another site’s page cannot open the socket that takes commands', async () => {
  const [error] = await once(openPage(await startReceiver(), 'http://localhost:1').socket, 'error');
  expect(error.message).toMatch(/403/);
});

test('a command that an outage has held up, or that was made while the sender slept, is not followed', () => {
  const { source, commands } = obedientSource();
  const session = { on: vi.fn(), send: vi.fn() };
  new PlaybackRelay(source.playback!).attach(session as never);
  const [, onCommand] = session.on.mock.calls[0]!;
  for (const age of [3000, 0, -60_000])
    onCommand({ at: performance.now() - age, command: { action: 'skip', by: age } });
  expect(commands).toEqual([{ action: 'skip', by: 0 }]);
});

test('a recording asks for no keyframe while the source is paused', () => {
  const sink = new RecordingSink(join(scratch(), 'out.mkv'), () => {});
  const requestKeyframe = vi.fn();
  sink.open({ info: { width: 16, height: 16, fps: 25 } as never, clock: new ClockSync(), requestKeyframe });
  const clock = vi.spyOn(performance, 'now').mockReturnValue(performance.now() + 60_000);
  onTestFinished(async () => {
    clock.mockRestore();
    await sink.close();
  });
  sink.onPlayback({ ...FILM, status: 'paused' });
  sink.onStats();
  expect(requestKeyframe).not.toHaveBeenCalled();
  sink.onPlayback(FILM);
  sink.onStats();
  expect(requestKeyframe).toHaveBeenCalledOnce();
});
