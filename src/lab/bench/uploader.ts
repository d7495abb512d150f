// Stands in for a guest's page: it offers files, and sends the ranges that the receiver wants.
import { once } from 'node:events';
import { createReadStream, statSync } from 'node:fs';
import { type IncomingMessage, request } from 'node:http';
import { basename } from 'node:path';
import { json } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { sleepUntil } from '../../base/real-time.ts';
import { API_PATH, type FileRange, type Refusal, type VisitState } from '../../receiver/inputs/guests/protocol.ts';

const PIECE_BYTES = 16 * 1024;

export class Uploader {
  state: VisitState | undefined;
  readonly #origin: string;
  readonly #mbps: number;
  readonly #closed = new AbortController();
  #token = '';

  /** `mbps`: the rate at which it sends. */
  constructor(origin: string, mbps: number = Number.POSITIVE_INFINITY) {
    this.#origin = origin;
    this.#mbps = mbps;
  }

  async enter(code: string): Promise<void> {
    this.#token = (await this.#ask<{ token: string }>('POST', '/visit', { code })).token;
  }

  /** Resolves when the presentation has ended, or at `close`. */
  async present(paths: string[]): Promise<void> {
    const files = paths.map((path) => ({ name: basename(path), size: statSync(path).size }));
    try {
      this.state = await this.#ask<VisitState>('POST', '/files', { files });
      while (this.state.upload) {
        const state: VisitState = this.state;
        const { version, presentation } = state;
        const wanted = state.upload?.wanted;
        this.state = await (wanted
          ? this.#put(paths[wanted.file] as string, wanted, presentation)
          : this.#ask<VisitState>('GET', `/state?after=${version}`));
      }
    } catch (error) {
      if (!this.#closed.signal.aborted) throw error;
    }
  }

  async stop(): Promise<void> {
    await this.#ask('POST', '/stop', {});
  }

  /** As when its tab is closed. */
  close(): void {
    this.#closed.abort();
  }

  #put(path: string, { file, offset, length }: FileRange, presentation: number): Promise<VisitState> {
    const { signal } = this.#closed;
    const bytesPerMs = 125 * this.#mbps;
    async function* paced(): AsyncGenerator<Buffer> {
      let dueAt = performance.now();
      const highWaterMark = Number.isFinite(bytesPerMs) ? PIECE_BYTES : length;
      for await (const piece of createReadStream(path, { start: offset, end: offset + length - 1, highWaterMark })) {
        dueAt += piece.length / bytesPerMs;
        await sleepUntil(dueAt, signal);
        yield piece;
      }
    }
    const headers = { 'content-type': 'application/octet-stream', 'content-length': String(length) };
    return this.#send('PUT', `/files/${file}?presentation=${presentation}&offset=${offset}`, headers, paced());
  }

  #ask<Answer>(method: string, route: string, body?: object): Promise<Answer> {
    if (!body) return this.#send(method, route, {}, []);
    return this.#send(method, route, { 'content-type': 'application/json' }, [Buffer.from(JSON.stringify(body))]);
  }

  async #send<Answer>(
    method: string,
    route: string,
    headers: Record<string, string>,
    body: Iterable<Buffer> | AsyncIterable<Buffer>,
  ): Promise<Answer> {
    const asked = request(this.#origin + API_PATH + route, {
      method,
      headers: { ...headers, authorization: `Bearer ${this.#token}` },
      signal: this.#closed.signal,
    });
    // The answer, or the lack of one, tells of a body that could not be sent.
    pipeline(body, asked).catch(() => {});
    const [response] = (await once(
      asked.on('error', () => {}),
      'response',
    )) as [IncomingMessage];
    const answer = await json(response);
    if (response.statusCode !== 200) throw new Error((answer as Refusal).message);
    return answer as Answer;
  }
}
