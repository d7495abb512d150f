// One end of a loopback benchmark, in a process of its own: `loopback-peer.js dgram|tack MEASURE_MS [PORT]`.
// Without a port it is the sink, and tells its parent first its port and then the Mbit/s that it received.
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Millis, toMbps } from '../../base/units.ts';
import { connect, listen } from '../../transport/index.ts';

const HOST = '127.0.0.1';
const PIN = '000000';
const WARM_UP_MS = 1000;
const BUFFER_BYTES = 4 << 20;

async function sink(kind: string, duration: Millis): Promise<void> {
  let bytes = 0;
  const count = (data: Buffer): void => {
    bytes += data.length;
  };
  if (kind === 'tack') {
    process.send?.((await listen({ host: HOST, port: 0, pin: PIN }, (stream) => stream.on('data', count))).port);
  } else {
    const socket = createSocket({ type: 'udp4', recvBufferSize: BUFFER_BYTES }).on('message', count);
    await once(socket.bind(0, HOST), 'listening');
    process.send?.(socket.address().port);
  }
  while (bytes === 0) await sleep(10);
  await sleep(WARM_UP_MS);
  const [before, start] = [bytes, performance.now()];
  await sleep(duration);
  process.send?.(toMbps((bytes - before) / (performance.now() - start)));
}

async function source(kind: string, port: number): Promise<void> {
  if (kind === 'tack') {
    const stream = await connect({ host: HOST, port, pin: PIN });
    const block = Buffer.alloc(65_536);
    const pump = (): void => {
      while (stream.write(block));
    };
    stream.on('drain', pump).on('error', () => process.exit());
    pump();
    return;
  }
  // The quickest way to drive `dgram`: a connected socket, no callbacks, and many sends to a turn.
  const socket = createSocket({ type: 'udp4', sendBufferSize: BUFFER_BYTES }).on('error', () => {});
  socket.connect(port, HOST);
  await once(socket, 'connect');
  const packet = Buffer.alloc(1472);
  const pump = (): void => {
    for (let sent = 0; sent < 64; sent++) socket.send(packet);
    setImmediate(pump);
  };
  pump();
}

const [kind = '', duration, port] = process.argv.slice(2);
process.on('disconnect', () => process.exit());
await (port ? source(kind, Number(port)) : sink(kind, Number(duration)));
