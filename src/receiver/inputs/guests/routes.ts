import type { RequestListener } from 'node:http';
import { type FastifyError, type FastifyInstance, type FastifyRequest, fastify } from 'fastify';
import * as z from 'zod/mini';
import { plainAddress } from '../../../base/address.ts';
import type { Log } from '../../../base/log.ts';
import { text } from '../../../base/text.ts';
import { isSameOrigin, PAGE_HEADERS, readPage } from '../../../net/web-server.ts';
import { commandSchema } from '../../../protocol/playback-messages.ts';
import type { Guest } from './guest.ts';
import type { Guests } from './guests.ts';
import { API_PATH, GUEST_PATH, LIVE_KINDS, type Refusal, type TvInfo } from './protocol.ts';
import { Refused } from './refused.ts';

/** Of JSON: an offer, or a list of files. Before the code has been given, far less. */
const LARGEST_BODY = { guest: 256 * 1024, stranger: 1024 } as const;
const UNNAMED = 'A guest';
const STATUS: Record<Refusal['error'], number> = {
  wrongCode: 403,
  oldCode: 403,
  guesses: 429,
  visitOver: 401,
  busy: 409,
  tooLarge: 413,
  unusable: 400,
};

const name = z.pipe(
  z.optional(text(64)),
  z.transform((given) => given?.trim() || UNNAMED),
);
const count = z.int().check(z.gte(0));
const digits = z.pipe(z.string().check(z.regex(/^\d{1,15}$/)), z.transform(Number));
const SCHEMAS = {
  visit: z.object({ code: z.string() }),
  state: z.object({ after: z.optional(z.coerce.number()) }),
  files: z.object({ name, files: z.array(z.object({ name: text(200), size: count })).check(z.minLength(1)) }),
  range: z.object({ file: digits, presentation: digits, offset: digits, length: digits }),
  live: z.object({ name, kind: z.enum(LIVE_KINDS), offer: z.string() }),
  command: z.object({ command: commandSchema }),
};

/** The guests' page and its API, as protocol.ts has them, for the http and the https server alike. */
export async function guestRoutes(guests: Guests, tv: () => Promise<TvInfo>, log: Log): Promise<RequestListener> {
  const app = fastify({ bodyLimit: LARGEST_BODY.guest, routerOptions: { ignoreTrailingSlash: true } });
  app.addHook('onRequest', async (request, reply) => {
    reply.headers(PAGE_HEADERS);
    if (!isSameOrigin(request.headers, request.protocol)) throw new Refused('unusable', 'Another site may not ask.');
  });
  app.setErrorHandler((error: FastifyError, request, reply) => {
    const refusal = refusalFor(error);
    if (!refusal) log('warning', { message: error.message });
    // Otherwise the rest of its body would be read, however long.
    if (!request.raw.complete) reply.header('connection', 'close');
    const body: Refusal = refusal ?? { error: 'unusable', message: 'Something went wrong on the TV.' };
    return reply.code(refusal ? STATUS[refusal.error] : 500).send(body);
  });
  app.get('/', (_, reply) => reply.redirect(GUEST_PATH));
  for (const { route, type, body } of await readPage(new URL('./page/', import.meta.url)))
    app.get(GUEST_PATH + route, (_, reply) => reply.type(type).send(body));
  app.get(`${API_PATH}/tv`, tv);
  app.post(`${API_PATH}/visit`, { bodyLimit: LARGEST_BODY.stranger }, async ({ body, socket }) => ({
    token: guests.admit(z.parse(SCHEMAS.visit, body).code, plainAddress(socket.remoteAddress ?? '')),
  }));
  await app.register(async (scope) => addVisitRoutes(scope, guests), { prefix: API_PATH });
  await app.ready();
  return (request, response) => app.routing(request, response);
}

function addVisitRoutes(app: FastifyInstance, guests: Guests): void {
  const guestOf = ({ headers }: FastifyRequest): Guest =>
    guests.hear(/^Bearer (.+)/.exec(headers.authorization ?? '')?.[1] ?? '');
  /** Most requests are answered with the state that they leave. */
  const thenState =
    (act: (guest: Guest, request: FastifyRequest) => unknown) =>
    async (request: FastifyRequest): Promise<unknown> => {
      const guest = guestOf(request);
      await act(guest, request);
      return guest.state;
    };
  // No body is read from anyone who lacks a token.
  app.addHook('onRequest', async (request) => void guestOf(request));

  app.get('/state', (request, reply) => {
    const hungUp = new AbortController();
    reply.raw.once('close', () => hungUp.abort());
    return guestOf(request).stateAfter(z.parse(SCHEMAS.state, request.query).after ?? -1, hungUp.signal);
  });
  app.post(
    '/files',
    thenState((guest, { body }) => {
      const { name, files } = z.parse(SCHEMAS.files, body);
      return guest.presentFiles(name, files);
    }),
  );
  app.post('/live', async (request) => {
    const { name, kind, offer } = z.parse(SCHEMAS.live, request.body);
    const reached = plainAddress(request.socket.localAddress ?? '');
    return { answer: await guestOf(request).presentLive(name, kind, offer, reached) };
  });
  app.post(
    '/command',
    thenState((guest, { body }) => guest.command(z.parse(SCHEMAS.command, body).command)),
  );
  app.post(
    '/stop',
    thenState((guest) => guest.stop()),
  );
  app.register(async (uploads) => {
    // A slice of a file may call itself anything, JSON too. It is read as a stream, by the presentation.
    uploads.removeAllContentTypeParsers();
    uploads.addContentTypeParser('*', (_request, _body, done) => done(null));
    uploads.put(
      '/files/:file',
      thenState((guest, { params, query, headers, raw }) => {
        const given = Object.assign({}, query, params, { length: headers['content-length'] });
        const { presentation, ...range } = z.parse(SCHEMAS.range, given);
        return guest.receive(presentation, range, raw);
      }),
    );
  });
}

/** Nothing, for a fault of the receiver's own. */
function refusalFor(error: FastifyError): Refusal | undefined {
  if (error instanceof Refused) return { error: (error as Refused).code, message: error.message };
  if (error.statusCode === 413) return { error: 'tooLarge', message: 'That is more than the TV takes at once.' };
  const malformed = error instanceof z.core.$ZodError || (error.statusCode ?? 500) < 500;
  return malformed ? { error: 'unusable', message: 'The TV did not understand that. Reload this page.' } : undefined;
}
