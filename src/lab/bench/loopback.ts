import { fork } from 'node:child_process';
import { once } from 'node:events';

const PEER = new URL('./loopback-peer.js', import.meta.url);

/** Mbit/s delivered between two processes on loopback, by bare `node:dgram` or by the sealed stream. */
export async function loopbackMbps(kind: 'dgram' | 'tack'): Promise<number> {
  const sink = fork(PEER, [kind]);
  const [port] = await once(sink, 'message');
  const source = fork(PEER, [kind, String(port)]);
  const [mbps] = await once(sink, 'message');
  await Promise.all([source, sink].map((peer) => peer.kill() && once(peer, 'exit')));
  return mbps;
}
