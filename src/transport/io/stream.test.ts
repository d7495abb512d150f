import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { buffer } from 'node:stream/consumers';
import { afterEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { type ConnectOptions, connect, type ListenOptions, listen, type TackStream } from '../index.ts';
import { seededBytes } from '../testing/random.ts';

const pin = '482913';
const host = '127.0.0.1';

async function serve(options: Partial<ListenOptions> = {}) {
  const server = await listen({ port: 0, host, pin, ...options });
  onTestFinished(() => server.close());
  return server;
}

async function open(options: Partial<ListenOptions & ConnectOptions> = {}, via?: (port: number) => Promise<number>) {
  const server = await serve(options);
  const port = via ? await via(server.port) : server.port;
  const [[accepted], client] = await Promise.all([once(server, 'stream'), connect({ host, pin, ...options, port })]);
  onTestFinished(() => void client.destroy());
  return { server, client, accepted: accepted as TackStream };
}

/** A relay that records every datagram, and sends what `towardsServer` makes of each. */
function relay(capture: Buffer[], towardsServer = (datagram: Buffer) => [datagram]) {
  return async (serverPort: number) => {
    const socket = createSocket({ type: 'udp4', recvBufferSize: 1 << 22 });
    let clientPort = 0;
    socket.on('message', (datagram, from) => {
      capture.push(datagram);
      if (from.port === serverPort) return socket.send(datagram, clientPort, host);
      clientPort = from.port;
      for (const copy of towardsServer(datagram)) socket.send(copy, serverPort, host);
    });
    await once(socket.bind(0, host), 'listening');
    onTestFinished(() => void socket.close());
    return socket.address().port;
  };
}

afterEach(() => vi.unstubAllEnvs());

describe('a stream on real sockets', () => {
  test.each([
    ['with segmentation offload', ''],
    ['with plain sends', '1'],
  ])('echoes writes of every size %s, and closes both ends', async (_, noNative) => {
    vi.stubEnv('TACKCAST_NO_NATIVE', noNative);
    const { client, accepted } = await open();
    accepted.pipe(accepted);
    const chunks = [0, 1, 1166, 65_536, 65_537, 103_964, 5_000_000, 3].map((length) => seededBytes(length, length));
    for (const chunk of chunks) client.write(chunk);
    const closed = Promise.all([once(client, 'close'), once(accepted, 'close')]);
    const echoed: Buffer[] = [];
    client.end().on('data', (data) => echoed.push(data));
    await closed;
    expect(Buffer.concat(echoed).equals(Buffer.concat(chunks))).toBe(true);
    if (process.platform !== 'linux') return;
    expect(client.stats()).toMatchObject({ segmentationOffload: !noNative, packetBytes: noNative ? 1200 : 1472 });
  });

  test('can answer after the other side has ended', async () => {
    const { client, accepted } = await open();
    client.end('question');
    await once(accepted.resume(), 'end');
    accepted.end('answer');
    expect(String(await buffer(client))).toBe('answer');
  });

  test('pushes back on the writer while the reader is paused', async () => {
    const { client, accepted } = await open({ receiveWindow: 100_000 });
    const payload = seededBytes(20_000_000);
    expect(client.write(payload)).toBe(false);
    await vi.waitUntil(() => client.stats().bytesDelivered >= 100_000 && client.stats().bytesInFlight === 0);
    expect(accepted.stats().bytesReceived).toBeLessThan(400_000);
    expect(client.writableNeedDrain).toBe(true);
    client.end();
    expect((await buffer(accepted)).equals(payload)).toBe(true);
  });

  test('reports a peer that was destroyed, and the server needs no error handler', async () => {
    const { client, accepted, server } = await open();
    client.destroy();
    await new Promise((closed) => accepted.on('close', closed));
    expect(accepted.errored).toMatchObject({ code: 'CLOSED_BY_PEER' });
    (await connect({ host, port: server.port, pin })).destroy();
  });

  test('shows nothing of its data or PIN on the wire', async () => {
    const capture: Buffer[] = [];
    const { client, accepted } = await open({}, relay(capture));
    client.end('the quick brown fox '.repeat(10_000));
    expect(await buffer(accepted)).toHaveLength(200_000);
    const wire = Buffer.concat(capture);
    expect(wire.length).toBeGreaterThan(200_000);
    for (const secret of ['quick', 'brown', pin]) expect(wire.includes(secret)).toBe(false);
  });

  test('drops altered and replayed packets, and delivers the stream whole', async () => {
    const altered = (datagram: Buffer) => Buffer.concat([datagram.subarray(0, -1), Buffer.of(datagram.at(-1)! ^ 1)]);
    const attack = (datagram: Buffer) => (datagram[0] === 0x40 ? [altered(datagram), datagram, datagram] : [datagram]);
    const { client, accepted } = await open({}, relay([], attack));
    const payload = seededBytes(100_000);
    client.end(payload);
    expect((await buffer(accepted)).equals(payload)).toBe(true);
    expect(accepted.stats().packetsRejected).toBeGreaterThanOrEqual(2 * Math.floor(100_000 / 1438));
  });

  test('takes several clients from one address at once', async () => {
    const server = await serve();
    server.on('stream', (stream) => stream.pipe(stream));
    const echo = async (text: string) =>
      String(await buffer((await connect({ host, port: server.port, pin })).end(text)));
    const texts = Array.from({ length: 12 }, (_, index) => `client ${index}`);
    expect(await Promise.all(texts.map(echo))).toEqual(texts);
  });
});

describe('errors', () => {
  test('a wrong PIN', async () => {
    await expect(connect({ host, port: (await serve()).port, pin: '111111' })).rejects.toMatchObject({
      code: 'WRONG_PIN',
    });
  });

  test('a port in use', async () => {
    await expect(listen({ host, port: (await serve()).port, pin })).rejects.toThrow(/port \d+ is already in use/);
  });

  test.each([{ port: 70_000 }, { pin: '' }, { ack: 'often' }, { cc: 'vegas' }, { receiveWindow: 1 }])(
    'the option %o',
    async (bad) => {
      await expect(connect({ host, port: 9, pin, ...bad })).rejects.toMatchObject({ code: 'INVALID_OPTION' });
    },
  );

  test('an aborted handshake', async () => {
    const port = await relay([], () => [])(0);
    await expect(connect({ host, port, pin, signal: AbortSignal.timeout(20) })).rejects.toMatchObject({
      name: 'TimeoutError',
    });
  });
});
