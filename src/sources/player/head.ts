import { once } from 'node:events';
import { createReadStream } from 'node:fs';
import { get, type IncomingMessage } from 'node:http';
import type { Readable } from 'node:stream';
import { startFfmpeg } from '../../ffmpeg/ffmpeg.ts';
import { NO_PROBING } from '../../ffmpeg/probe.ts';
import type { Location } from './location.ts';

/** An input's first bytes: so many, or all that can be read. A camera has none. */
export async function readHead(location: Location, bytes: number, signal: AbortSignal | undefined): Promise<Buffer> {
  const { kind, path, input, name } = location;
  if (path) return take(createReadStream(path, { end: bytes - 1 }), bytes, signal);
  if (input.feed) return take(input.feed(), bytes, signal);
  if (kind === 'camera') return Buffer.alloc(0);
  if (kind === 'upload') {
    const request = get(input.url, {
      agent: false,
      headers: { range: `bytes=0-${bytes - 1}` },
      ...(signal && { signal }),
    });
    // An error after the answer has begun also ends that.
    const [answer] = await once(
      request.on('error', () => {}),
      'response',
    );
    return take(answer as IncomingMessage, bytes, signal);
  }
  // ffmpeg is the client, so that proxies, passwords and redirections are as they are for playing.
  const ffmpeg = await startFfmpeg({
    purpose: `read ${name}`,
    input: { ...input, options: [...input.options, '-f', 'data', ...NO_PROBING] },
    output: { url: 'pipe:1', options: ['-map', '0', '-c', 'copy', '-flush_packets', '1', '-f', 'data'] },
    readLater: true,
  });
  return take(ffmpeg.stdout, bytes, signal).finally(ffmpeg.close);
}

async function take(stream: Readable, bytes: number, signal: AbortSignal | undefined): Promise<Buffer> {
  const pieces: Buffer[] = [];
  await new Promise<void>((resolve) => {
    let length = 0;
    const done = (): void => {
      signal?.removeEventListener('abort', done);
      resolve();
    };
    if (signal?.aborted) resolve();
    signal?.addEventListener('abort', done);
    stream.on('error', done).on('close', done);
    stream.on('readable', () => {
      for (let piece = stream.read(); piece && length < bytes; piece = stream.read()) {
        pieces.push(piece);
        length += piece.length;
      }
      if (length >= bytes) done();
    });
  });
  stream.destroy();
  signal?.throwIfAborted();
  return Buffer.concat(pieces).subarray(0, bytes);
}
