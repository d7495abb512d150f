import { createServer, type Socket } from 'node:net';
import { PassThrough } from 'node:stream';
import { plainAddress } from '../../base/address.ts';
import { sameSecret } from '../../base/secrets.ts';
import type { Millis } from '../../base/units.ts';
import { FLV_HEADER_WITH_AUDIO } from '../../ffmpeg/flv.ts';
import { readIngestAddress } from './address.ts';
import { playContainer } from './container.ts';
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
import { RTMP_REFUSAL, RtmpSession } from './rtmp-session.ts';

/** To give the key in, and the longest silence after that. */
const TIMEOUT: Millis = 10_000;
/** Of answers, to a client that asks and never reads. */
const MAX_UNSENT_BYTES = 64 * 1024;

/** ffmpeg's own listener would take any key, so the port is ours. `app` is the path before the key. */
export async function listenForRtmp(source: string, request: IngestRequest): Promise<Ingest> {
  const { app, ...address } = readIngestAddress(source, request.key);
  const options = ingestOptionsFor(request, address);
  const stream = new IngestStream('the RTMP stream', options.onProblem);
  const slot = new PublisherSlot(stream, options);
  const sockets = new Set<Socket>();
  /** Those that have not given the key. The oldest makes way. */
  const strangers = new Set<Socket>();

  const serve = (socket: Socket): void => {
    const session = new RtmpSession();
    const who = plainAddress(socket.remoteAddress ?? 'A device');
    const flv = new PassThrough().on('drain', () => socket.resume());
    let deadline = setTimeout(() => socket.destroy(), TIMEOUT);
    /** Returns whether it may. */
    const onPublish = (name: string): boolean => {
      clearTimeout(deadline);
      if (!sameSecret(name.replace(/\?.*/, '').replace(/.*\//, ''), options.key)) {
        slot.refuse(who);
        socket.removeAllListeners('data');
        deadline = setTimeout(() => socket.end(RTMP_REFUSAL, () => socket.destroy()), REFUSAL_DELAY);
        return false;
      }
      strangers.delete(socket);
      socket.setTimeout(TIMEOUT, () => socket.isPaused() || socket.destroy()).write(session.accept());
      flv.write(FLV_HEADER_WITH_AUDIO);
      void slot
        .give(who, (signal) => playContainer(flv, stream, { format: 'flv', copy: options.copy }, signal))
        .then(() => socket.destroy());
      return true;
    };
    sockets.add(socket);
    if (strangers.add(socket).size > MAX_CONNECTIONS) [...strangers][0]?.destroy();
    socket.setNoDelay().on('error', () => {});
    socket.on('close', () => {
      clearTimeout(deadline);
      sockets.delete(socket);
      strangers.delete(socket);
      flv.end();
    });
    socket.on('data', (piece: Buffer) => {
      try {
        for (const event of session.push(piece)) {
          if (event.type === 'publish' && !onPublish(event.name)) return;
          if (event.type === 'reply') socket.write(event.bytes);
          if (event.type === 'flv' && !flv.write(event.bytes)) socket.pause();
        }
        if (socket.writableLength > MAX_UNSENT_BYTES) socket.destroy();
      } catch {
        socket.destroy();
      }
    });
  };

  const server = createServer(serve);
  const url = `rtmp://${await listenOnTcp(server, options)}/${app}`;
  server.on('error', () => {});
  return {
    stream,
    details: {
      rows: [
        ['Server', url],
        ['Stream key', options.key],
      ],
      link: `${url}/${options.key}`,
    },
    async close(): Promise<void> {
      server.close();
      const closed = slot.close();
      for (const socket of sockets) socket.destroy();
      await closed;
    },
  };
}
