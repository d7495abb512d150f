import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';
import { type AddressInfo, createServer, type Server } from 'node:net';
import { fastify } from 'fastify';
import { type WebSocket, WebSocketServer } from 'ws';
import * as z from 'zod/mini';
import { type ErrorCode, TackcastError } from '../base/errors.ts';
import { isEveryAddress, isLoopback } from './addresses.ts';
import { DEFAULT_HTTP_PORT, portProblem } from './ports.ts';

const FILES = [
  { route: '/', file: 'index.html', type: 'text/html' },
  { route: '/main.js', file: 'main.js', type: 'text/javascript' },
  { route: '/main.css', file: 'main.css', type: 'text/css' },
];
const HEADERS = {
  'content-security-policy': "default-src 'self'; img-src data:; media-src blob:; frame-ancestors 'none'",
  'x-content-type-options': 'nosniff',
  'cache-control': 'no-store',
};
/** An offer with every codec that a browser has is about 10 KB. */
const LARGEST_MESSAGE = 64 * 1024;
/** From other devices, so that they cannot use up the receiver's descriptors. */
const MAX_LAN_CONNECTIONS = { perAddress: 16, inAll: 256 } as const;

export interface Routes {
  /** The folder with the page's files. */
  page: URL;
  largestMessage?: number;
  /** The code of the error for a port that cannot be had, if this is not a player's page. */
  portError?: ErrorCode;
  sockets: Record<string, (ws: WebSocket, request: IncomingMessage) => void>;
}

/** What other devices are served, on `address`. They never reach the receiver's own page. */
export interface LanRoutes extends Routes {
  address: string;
}

export interface WebServer {
  url: string;
  port: number;
  close(): Promise<void>;
}

/**
 * Whether a request comes from this server's own page. `Host` stops a site that has pointed its own
 * name at 127.0.0.1, and `Origin` stops any other page that is open on this device.
 */
export function isOwnPage({ host = '', origin }: IncomingHttpHeaders): boolean {
  return /^(localhost|127\.0\.0\.1|\[::1\])(:\d+)?$/.test(host) && isSameOrigin({ host, origin });
}

function isSameOrigin({ host, origin }: IncomingHttpHeaders): boolean {
  return origin === undefined || origin === `http://${host}`;
}

/** With no port, on the usual one if it is free, or else on any. */
export function servePage(own: Routes, port: number | undefined, lan?: LanRoutes): Promise<WebServer> {
  if (port !== undefined) return startWebServer(port, own, lan);
  return startWebServer(DEFAULT_HTTP_PORT, own, lan).catch(() => startWebServer(0, own, lan));
}

/** Serves a page and its WebSockets on loopback and, with `lan`, another to other devices on the same port. */
export async function startWebServer(port: number, own: Routes, lan?: LanRoutes): Promise<WebServer> {
  // Who is asking is told by the connection, since a header can say anything.
  const routesFor = ({ socket, headers }: IncomingMessage): Routes | undefined => {
    if (isLoopback(socket.remoteAddress ?? '')) return isOwnPage(headers) ? own : undefined;
    return isSameOrigin(headers) ? lan : undefined;
  };
  const app = fastify({ forceCloseConnections: true, connectionTimeout: 30_000 });
  app.addHook('onRequest', async (request, reply) => {
    if (!routesFor(request.raw)) await reply.code(403).send('Open this page as http://localhost.\n');
  });
  for (const { route, file, type } of FILES) {
    const bodies = new Map<Routes | undefined, Buffer>();
    for (const routes of lan ? [own, lan] : [own]) bodies.set(routes, await readFile(new URL(file, routes.page)));
    app.get(route, ({ raw }, reply) =>
      reply
        .headers(HEADERS)
        .type(`${type}; charset=utf-8`)
        .send(bodies.get(routesFor(raw))),
    );
  }

  const sockets = new WebSocketServer({ noServer: true, maxPayload: own.largestMessage ?? LARGEST_MESSAGE });
  app.server.on('upgrade', (request, socket, head) => {
    socket.on('error', () => {});
    const attach = request.url?.startsWith('/') && routesFor(request)?.sockets[request.url];
    if (attach)
      sockets.handleUpgrade(request, socket, head, (ws) =>
        attach(
          ws.on('error', () => ws.terminate()),
          request,
        ),
      );
    else socket.end('HTTP/1.1 403 Forbidden\r\nConnection: close\r\n\r\n', () => socket.destroy());
  });
  if (lan) limitConnections(app.server);

  const everywhere = lan && isEveryAddress(lan.address);
  const second = lan && !everywhere ? createServer((socket) => app.server.emit('connection', socket)) : undefined;
  const boundPort = (): number => (app.server.address() as AddressInfo).port;
  const close = async (): Promise<void> => {
    for (const ws of sockets.clients) ws.terminate();
    second?.close();
    await app.close();
  };
  try {
    await app.listen({ port, host: everywhere ? lan.address : '127.0.0.1' });
    if (second) await once(second.listen(boundPort(), lan?.address), 'listening');
  } catch (cause) {
    await close();
    const code = own.portError ?? 'PAGE_PORT_UNAVAILABLE';
    throw new TackcastError(code, `TCP port ${port}, for the page, ${portProblem(cause)}.`, { cause });
  }
  return { url: `http://localhost:${boundPort()}/`, port: boundPort(), close };
}

function limitConnections(server: Server): void {
  const open: string[] = [];
  server.on('connection', (socket) => {
    const address = socket.remoteAddress ?? '';
    if (isLoopback(address)) return;
    const { perAddress, inAll } = MAX_LAN_CONNECTIONS;
    if (open.length >= inAll || open.filter((other) => other === address).length >= perAddress) socket.destroy();
    open.push(address);
    socket.once('close', () => open.splice(open.indexOf(address), 1));
  });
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
