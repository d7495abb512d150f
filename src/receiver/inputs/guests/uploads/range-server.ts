import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { unlessAborted } from '../../../../base/real-time.ts';
import { sameSecret } from '../../../../base/secrets.ts';
import type { Spool } from './spool.ts';

const READ_BYTES = 128 * 1024;
/** The player has a few processes at a time, each with one connection, or two while it seeks. */
const MOST_CONNECTIONS = 64;

export interface RangeServer {
  /** It has no extension, since ffmpeg would go by that. */
  urlOf(file: number): string;
  close(): Promise<void>;
}

/** Serves a spool to ffmpeg, on loopback and under a secret path. A file would end where its bytes do; an answer can wait. */
export async function serveRanges(spool: Spool): Promise<RangeServer> {
  const secret = randomBytes(16).toString('hex');
  const server = createServer((request, response) => {
    const [, given = '', file] = /^\/(\w+)\/(\d+)$/.exec(request.url ?? '') ?? [];
    if (sameSecret(given, secret)) answer(spool, Number(file), request, response).catch(() => response.destroy());
    else response.writeHead(404).end();
  });
  server.maxConnections = MOST_CONNECTIONS;
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address() as AddressInfo;
  return {
    urlOf: (file) => `http://127.0.0.1:${port}/${secret}/${file}`,
    close: () =>
      new Promise((resolve) => {
        server.close(() => resolve());
        server.closeAllConnections();
      }),
  };
}

async function answer(spool: Spool, file: number, request: IncomingMessage, response: ServerResponse): Promise<void> {
  const size = spool.sizes[file] ?? 0;
  const [, first, last] = /^bytes=(\d+)-(\d*)$/.exec(request.headers.range ?? '') ?? [];
  const start = Number(first ?? 0);
  const end = last ? Math.min(size, Number(last) + 1) : size;
  if (start >= end) {
    response.writeHead(416, { 'content-range': `bytes */${size}` }).end();
    return;
  }
  const gone = new AbortController();
  response.once('close', () => gone.abort());
  response.writeHead(206, {
    'accept-ranges': 'bytes',
    'content-range': `bytes ${start}-${end - 1}/${size}`,
    'content-length': end - start,
  });
  // When it seeks, ffmpeg keeps its old connection, and so that one's need, until it has these.
  response.flushHeaders();
  const buffer = Buffer.allocUnsafe(Math.min(READ_BYTES, end - start));
  for (let at = start; at < end; ) {
    const length = await spool.read(file, at, buffer.subarray(0, end - at), gone.signal);
    if (length === 0) throw new Error('The spool is shorter than what was written to it.');
    await unlessAborted(new Promise((sent) => response.write(buffer.subarray(0, length), sent)), gone.signal);
    at += length;
  }
  response.end();
}
