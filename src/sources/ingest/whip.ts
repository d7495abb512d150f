import { randomUUID } from 'node:crypto';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { plainAddress } from '../../base/address.ts';
import { sameSecret } from '../../base/secrets.ts';
import { INGEST_PORTS } from '../../net/ports.ts';
import {
  type Ingest,
  type IngestRequest,
  ingestOptionsFor,
  listenOnTcp,
  MAX_CONNECTIONS,
  PublisherSlot,
  REFUSAL_DELAY,
} from './ingest.ts';
import { IngestStream } from './ingest-stream.ts';
import { WhipPublisher } from './whip-publisher.ts';

const LARGEST_OFFER = 64 * 1024;
/** A page from anywhere may publish: the key is what lets it. */
const CORS = {
  'access-control-allow-origin': '*',
  'access-control-allow-methods': 'POST, DELETE, OPTIONS',
  'access-control-allow-headers': 'authorization, content-type, if-match',
  'access-control-expose-headers': 'location',
  'accept-post': 'application/sdp',
};

/** WHIP (RFC 9725). The key is the bearer token or, for an app that takes only an address, `?key=`. */
export async function listenForWhip(request: IngestRequest): Promise<Ingest> {
  const options = ingestOptionsFor(request, { port: INGEST_PORTS.whip });
  const stream = new IngestStream('the WHIP stream', options.onProblem);
  const slot = new PublisherSlot(stream, options);
  let session: { path: string; publisher: WhipPublisher } | undefined;

  const serve = async (request: IncomingMessage, response: ServerResponse): Promise<void> => {
    const reply = (status: number, body = '', headers = {}): void =>
      void response.writeHead(status, { ...CORS, 'content-type': 'text/plain', ...headers }).end(body);
    const { pathname, searchParams } = new URL(request.url ?? '', 'http://localhost');
    const { remoteAddress = '', localAddress = '' } = request.socket;
    const [who, reached] = [plainAddress(remoteAddress), plainAddress(localAddress)];
    if (request.method === 'OPTIONS') return reply(204);
    // A session's address is as secret as the key.
    if (session && sameSecret(pathname, session.path)) {
      if (request.method === 'DELETE') session.publisher.close();
      return reply(request.method === 'DELETE' ? 200 : 405);
    }
    if (request.method !== 'POST') return reply(405, 'Publish here with WHIP.\n');
    if (
      !sameSecret(
        /^Bearer +(.*)/i.exec(request.headers.authorization ?? '')?.[1] ?? searchParams.get('key') ?? '',
        options.key,
      )
    ) {
      slot.refuse(who);
      await sleep(REFUSAL_DELAY);
      return reply(401, 'Wrong key.\n', { 'www-authenticate': 'Bearer' });
    }
    if (!(Number(request.headers['content-length']) <= LARGEST_OFFER))
      return reply(413, 'The offer must state its length, of at most 64 KB.\n');
    const publisher = new WhipPublisher(reached);
    try {
      const answer = await publisher.answer(await text(request));
      session = { path: `/whip/${randomUUID()}`, publisher };
      void slot.give(who, (signal) => publisher.play(stream, signal)).then(() => publisher.close());
      reply(201, answer, { 'content-type': 'application/sdp', location: session.path });
    } catch (error) {
      publisher.close();
      options.onProblem(`${who} cannot publish. ${(error as Error).message}`);
      reply(400, `${(error as Error).message}\n`);
    }
  };

  const server = createServer(
    { requestTimeout: 10_000 },
    (request, response) => void serve(request, response).catch(() => response.destroy()),
  );
  server.maxConnections = MAX_CONNECTIONS;
  const url = `http://${await listenOnTcp(server.setTimeout(10_000), options)}/whip`;
  return {
    stream,
    details: {
      rows: [
        ['Server', url],
        ['Bearer token', options.key],
      ],
      link: `${url}?key=${encodeURIComponent(options.key)}`,
    },
    async close(): Promise<void> {
      server.close().closeAllConnections();
      await slot.close();
    },
  };
}
