import { once } from 'node:events';
import type { WebSocket } from 'ws';
import * as z from 'zod/mini';
import type { Millis } from '../../base/units.ts';
import { AnnexBReader } from '../../media/annex-b.ts';
import { BrowserColours } from '../../media/browser-colours.ts';
import { COLOUR_MATRICES } from '../../media/colour-matrix.ts';
import { DEFAULT_LIMIT } from '../../media/format.ts';
import { MAX_FRAME_BYTES } from '../../media/frame.ts';
import { startWebServer } from '../../net/web-server.ts';
import type { FromCapture, Progress, ToCapture } from './browser-protocol.ts';
import { readCaptured } from './captured.ts';
import { type Ingest, type IngestRequest, ingestOptionsFor, PublisherSlot } from './ingest.ts';
import { IngestStream } from './ingest-stream.ts';
import { PublisherClock } from './publisher-clock.ts';

/** A browser encodes in software, and then so may the sender. */
const DEFAULT_FPS = 30;
/** For a page to take its last message. A socket that is simply closed may lose it. */
const FAREWELL_TIME: Millis = 1000;

const fromCapture: z.ZodMiniType<FromCapture> = z.union([
  z.object({
    type: z.literal('begin'),
    fps: z.number().check(z.gte(1), z.lte(240)),
    audio: z.boolean(),
    matrix: z.optional(z.enum(COLOUR_MATRICES)),
  }),
  z.object({ type: z.literal('leave') }),
  z.object({ type: z.literal('stop') }),
]);

/** A page on loopback, on which the browser captures what the user picks. Its address has the key. */
export async function serveCapturePage(request: IngestRequest): Promise<Ingest> {
  const options = ingestOptionsFor(request, { port: 0 });
  const { size, fps = DEFAULT_FPS, audio = true } = request;
  const wanted = { ...DEFAULT_LIMIT, ...size, fps, audio };
  const stream = new IngestStream("the browser's capture", options.onProblem);
  const slot = new PublisherSlot(stream, options);
  const pages = new Set<CapturePage>();
  let progress: Progress = { status: 'idle' };

  const showProgress = (latest: Progress): void => {
    progress = latest;
    for (const page of pages) page.send({ type: 'progress', progress });
  };
  // The receiver takes a moment more to play out, but that is no longer any page's share.
  stream.on('forget', () => 'receiver' in progress && showProgress({ status: 'idle' }));

  const attach = (ws: WebSocket): void => {
    const page = new CapturePage(ws, stream, slot);
    pages.add(page);
    ws.on('close', () => pages.delete(page));
    page.send({ type: 'wanted', ...wanted });
    page.send({ type: 'progress', progress });
  };

  const server = await startWebServer(options.port, {
    portError: 'INGEST_PORT_UNAVAILABLE',
    page: new URL('./page/', import.meta.url),
    sockets: { [`/ws/${options.key}`]: attach },
    largestMessage: MAX_FRAME_BYTES,
  });
  return {
    stream,
    url: `${server.url}#${options.key}`,
    // A share does not come back by itself: someone must choose again.
    patience: 0,
    showProgress,
    async close(): Promise<void> {
      await Promise.all([...[...pages].map((page) => page.close()), slot.close()]);
      await server.close();
    },
  };
}

interface Share {
  reader: AnnexBReader;
  clock: PublisherClock;
  colours: BrowserColours;
  left: AbortController;
  /** It has the stream. */
  playing: boolean;
}

/** One open page, which may share any number of times. */
class CapturePage {
  readonly #ws: WebSocket;
  readonly #stream: IngestStream;
  readonly #slot: PublisherSlot;
  #share: Share | undefined;

  constructor(ws: WebSocket, stream: IngestStream, slot: PublisherSlot) {
    this.#ws = ws;
    this.#stream = stream;
    this.#slot = slot;
    ws.on('close', () => this.#leave());
    ws.on('message', (data: Buffer, binary) => {
      try {
        if (binary) this.#onCaptured(data);
        else this.#onMessage(z.parse(fromCapture, JSON.parse(String(data))));
      } catch {
        ws.close(1008, 'Unknown message');
      }
    });
  }

  send(message: ToCapture): void {
    if (this.#ws.readyState === this.#ws.OPEN) this.#ws.send(JSON.stringify(message));
  }

  async close(): Promise<void> {
    this.#ws.close();
    await once(this.#ws, 'close', { signal: AbortSignal.timeout(FAREWELL_TIME) }).catch(() => {});
  }

  #onMessage(message: FromCapture): void {
    if (message.type === 'begin') this.#begin(message);
    else if (message.type === 'leave') this.#leave();
    else if (this.#share) this.#stream.end();
  }

  #begin({ fps, audio, matrix }: Extract<FromCapture, { type: 'begin' }>): void {
    const share: Share = {
      reader: new AnnexBReader(),
      clock: new PublisherClock(),
      colours: new BrowserColours(matrix),
      left: new AbortController(),
      playing: false,
    };
    this.#share = share;
    void this.#slot.give('The browser', async (replaced) => {
      const requestKeyframe = (): void => this.send({ type: 'keyframe' });
      const over = AbortSignal.any([replaced, share.left.signal]);
      share.playing = true;
      this.#stream.begin({ fps, audio, requestKeyframe });
      requestKeyframe();
      if (!over.aborted) await once(over, 'abort');
      share.playing = false;
      if (this.#share !== share) return;
      this.#share = undefined;
      this.send({ type: 'replaced' });
    });
  }

  #leave(): void {
    this.#share?.left.abort();
    this.#share = undefined;
  }

  #onCaptured(data: Buffer): void {
    const captured = readCaptured(data);
    if (!this.#share?.playing || !captured) return;
    const { reader, clock, colours } = this.#share;
    const { kind, at, body } = captured;
    if (kind === 'video') {
      const time = clock.mapLive(at, performance.now());
      for (const unit of [...reader.push(body), ...reader.flush()])
        this.#stream.push({ ...colours.label(unit), dts: time, pts: time });
    } else if (!Number.isNaN(clock.shift)) {
      this.#stream.pushAudio({ time: at + clock.shift, data: body });
    }
  }
}
