import { readFile } from 'node:fs/promises';
import type { IncomingHttpHeaders } from 'node:http';
import type { AddressInfo } from 'node:net';
import { fastify } from 'fastify';
import { type WebSocket, WebSocketServer } from 'ws';
import * as z from 'zod/mini';
import type { Audience } from './audience.ts';
import type { FromPage } from './protocol.ts';

const FILES = [
  { route: '/', file: 'index.html', type: 'text/html' },
  { route: '/main.js', file: 'main.js', type: 'text/javascript' },
  { route: '/main.css', file: 'main.css', type: 'text/css' },
];
const HEADERS = {
  'content-security-policy': "default-src 'self'; img-src data:; frame-ancestors 'none'",
  'x-content-type-options': 'nosniff',
  'cache-control': 'no-store',
};

const count = z.number().check(z.gte(0));
const fromPage: z.ZodMiniType<FromPage> = z.union([
  z.object({
    type: z.literal('report'),
    drawn: count,
    dropped: count,
    delayMs: count,
    newest: z.optional(z.number()),
    hidden: z.optional(z.boolean()),
  }),
  z.object({ type: z.literal('resync') }),
  z.object({ type: z.literal('resumePairing') }),
]);

export interface Routes {
  /** The folder with the page's files. */
  page: URL;
  sockets: Record<string, (ws: WebSocket) => void>;
}

export interface WebServer {
  url: string;
  close(): Promise<void>;
}

/**
 * Whether a request comes from this server's own page. `Host` stops a site that has pointed its own
 * name at 127.0.0.1, and `Origin` stops any other page that is open on this device.
 */
export function isOwnPage({ host = '', origin }: IncomingHttpHeaders): boolean {
  return (
    /^(localhost|127\.0\.0\.1|\[::1\])(:\d+)?$/.test(host) && (origin === undefined || origin === `http://${host}`)
  );
}

export function playerRoutes(audience: Audience): Routes {
  return { page: new URL('../page/', import.meta.url), sockets: { '/ws': seatIn(audience) } };
}

/** Serves a page and its WebSockets, on loopback only. */
export async function startWebServer(port: number, routes: Routes): Promise<WebServer> {
  const app = fastify({ forceCloseConnections: true });
  app.addHook('onRequest', async (request, reply) => {
    if (!isOwnPage(request.headers)) await reply.code(403).send('Open this page as http://localhost.\n');
  });
  for (const { route, file, type } of FILES) {
    const body = await readFile(new URL(file, routes.page));
    app.get(route, (_request, reply) => reply.headers(HEADERS).type(`${type}; charset=utf-8`).send(body));
  }

  const sockets = new WebSocketServer({ noServer: true, maxPayload: 4096 });
  app.server.on('upgrade', (request, socket, head) => {
    socket.on('error', () => {});
    const seat = request.url?.startsWith('/') && routes.sockets[request.url];
    if (seat && isOwnPage(request.headers))
      sockets.handleUpgrade(request, socket, head, (ws) => seat(ws.on('error', () => ws.terminate())));
    else socket.end('HTTP/1.1 403 Forbidden\r\nConnection: close\r\n\r\n', () => socket.destroy());
  });

  await app.listen({ port, host: '127.0.0.1' }).catch((cause: NodeJS.ErrnoException) => {
    const problem = cause.code === 'EADDRINUSE' ? 'is already in use' : `cannot be opened (${cause.code})`;
    throw new Error(`TCP port ${port}, for the player page, ${problem}. Choose another with --http-port.`, { cause });
  });
  return {
    url: `http://localhost:${(app.server.address() as AddressInfo).port}/`,
    async close(): Promise<void> {
      for (const ws of sockets.clients) ws.terminate();
      await app.close();
    },
  };
}

/** Passes on the messages that fit the schema, and closes the socket at any other. */
export function onJson<T>(ws: WebSocket, schema: z.ZodMiniType<T>, listener: (message: T) => void): void {
  ws.on('message', (data) => {
    try {
      listener(z.parse(schema, JSON.parse(String(data))));
    } catch {
      ws.close(1008, 'Unknown message');
    }
  });
}

export function seatIn(audience: Audience): (ws: WebSocket) => void {
  return (ws) => {
    ws.on('close', () => audience.leave(ws));
    onJson(ws, fromPage, (message) => audience.hear(ws, message));
    audience.join(ws);
  };
}
