import { once } from 'node:events';
import type { WebSocket } from 'ws';
import * as z from 'zod/mini';
import { AnnexBReader } from '../../media/annex-b.ts';
import { DEFAULT_LIMIT } from '../../media/format.ts';
import { MAX_FRAME_BYTES } from '../../media/frame.ts';
import { startWebServer } from '../../net/web-server.ts';
import type { FromCapture, ToCapture } from './browser-protocol.ts';
import { readCaptured } from './captured.ts';
import { type Ingest, type IngestRequest, ingestOptionsFor, PublisherSlot } from './ingest.ts';
import { IngestStream } from './ingest-stream.ts';
import { PublisherClock } from './publisher-clock.ts';

/** A browser encodes in software, and then so may the sender. */
const DEFAULT_FPS = 30;

const fromCapture: z.ZodMiniType<FromCapture> = z.union([
  z.object({ type: z.literal('begin'), fps: z.number().check(z.gte(1), z.lte(240)), audio: z.boolean() }),
  z.object({ type: z.literal('stop') }),
]);

/** A page on loopback, on which the browser captures what the user picks. Its address has the key. */
export async function serveCapturePage(request: IngestRequest): Promise<Ingest> {
  const options = ingestOptionsFor(request, { port: 0 });
  const { size, fps = DEFAULT_FPS, audio = true } = request;
  const wanted = { ...DEFAULT_LIMIT, ...size, fps, audio };
  const stream = new IngestStream("the browser's capture", options.onProblem);
  const slot = new PublisherSlot(stream, options);

  const attach = (ws: WebSocket): void => {
    const send = (message: ToCapture): void => ws.send(JSON.stringify(message));
    const [reader, clock] = [new AnnexBReader(), new PublisherClock()];
    let playing: AbortSignal | undefined;
    const play = async ({ fps, audio }: { fps: number; audio: boolean }, signal: AbortSignal): Promise<void> => {
      playing = signal;
      stream.begin({ fps, audio, requestKeyframe: () => send({ type: 'keyframe' }) });
      send({ type: 'keyframe' });
      if (ws.readyState === ws.OPEN) await once(ws, 'close', { signal }).catch(() => ws.close());
    };
    const hear = (data: Buffer, binary: boolean): void => {
      if (!binary) {
        const message = z.parse(fromCapture, JSON.parse(String(data)));
        if (message.type === 'begin') void slot.give('The browser', (signal) => play(message, signal));
        else if (playing?.aborted === false) stream.end();
        return;
      }
      const captured = readCaptured(data);
      if (playing?.aborted !== false || !captured) return;
      const { kind, at, body } = captured;
      if (kind === 'video') {
        const time = clock.mapLive(at, performance.now());
        for (const unit of [...reader.push(body), ...reader.flush()]) stream.push({ ...unit, dts: time, pts: time });
      } else if (!Number.isNaN(clock.shift)) {
        stream.pushAudio({ time: at + clock.shift, data: body });
      }
    };
    ws.on('message', (data: Buffer, binary) => {
      try {
        hear(data, binary);
      } catch {
        ws.close(1008, 'Unknown message');
      }
    });
    send({ type: 'wanted', ...wanted });
  };

  const page = new URL('./page/', import.meta.url);
  const server = await startWebServer(options.port, {
    portError: 'INGEST_PORT_UNAVAILABLE',
    page,
    sockets: { [`/ws/${options.key}`]: attach },
    largestMessage: MAX_FRAME_BYTES,
  });
  return {
    stream,
    url: `${server.url}#${options.key}`,
    async close(): Promise<void> {
      await Promise.all([slot.close(), server.close()]);
    },
  };
}
