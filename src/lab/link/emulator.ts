// The process that runs one link in real time, so that neither end's work delays the air. It ends with its parent.
import type { SendHandle } from 'node:child_process';
import { Socket } from 'node:net';
import { setPriority } from 'node:os';
import type { Reply, Request } from './messages.ts';
import { Relay } from './relay.ts';
import type { TunLink } from './tun.ts';

let link: Relay | TunLink | undefined;

async function answer(
  request: Request,
): Promise<{ result?: unknown; handle?: Awaited<ReturnType<TunLink['socket']>> }> {
  if (request.type === 'start') {
    const { driver, spec } = request.body;
    link = driver === 'relay' ? new Relay(spec) : new (await import('./tun.ts')).TunLink(spec);
    return {};
  }
  if (!link) throw new Error('the link has not started');
  if (request.type === 'stats') return { result: link.channel.stats() };
  if (request.type === 'expose') return { result: await link.expose(request.body.port) };
  if (request.type === 'restart') await link.channel.restart(request.body.spec);
  else if (request.type === 'rewind') link.channel.rewind();
  else if (request.type === 'adjust') link.channel.adjust(request.body);
  else if ('socket' in link) return { handle: await link.socket(request.body) };
  return {};
}

async function serve(request: Request): Promise<void> {
  const reply = (fields: Omit<Reply, 'id'>, handle?: SendHandle): Promise<unknown> =>
    new Promise((sent) => process.send?.({ id: request.id, ...fields }, handle, {}, sent));
  try {
    const { result, handle } = await answer(request);
    await reply({ result }, handle);
    // Node closes its own copy of a connection that it has passed on, but not of a port.
    if (!(handle instanceof Socket)) handle?.close();
  } catch (error) {
    const { message, code } = error as NodeJS.ErrnoException;
    await reply({ error: { message, code } });
  }
}

try {
  setPriority(-15);
} catch {
  // Only root may. The air then shares the CPU like anything else.
}
// One at a time, since a socket belongs to whichever namespace was entered last.
let turn = Promise.resolve();
process.on('message', (request: Request) => {
  turn = turn.then(() => serve(request));
});
process.on('disconnect', () => process.exit());
