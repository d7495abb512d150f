import { constants, openSync } from 'node:fs';
import { Socket } from 'node:net';
import type { Readable } from 'node:stream';
import { cannotRead } from './readable.ts';
import { Replay } from './replay.ts';

/** In bytes: enough for the boxes that an MP4 has before its index or its media. */
const HEAD = 256;

/** An ordinary open would hold a thread until there was a writer, and the process could not exit. */
export function openFifo(path: string): Readable {
  return new Socket({ fd: openSync(path, constants.O_RDONLY | constants.O_NONBLOCK), writable: false });
}

/** Waits for the first bytes, however long their writer takes. Rejects with the reason that they cannot be played. */
export async function awaitPipe(stream: Readable, name: string, signal?: AbortSignal): Promise<Replay> {
  const replay = new Replay(stream);
  const close = (): void => replay.close();
  signal?.addEventListener('abort', close);
  try {
    signal?.throwIfAborted();
    const head = await replay.head(HEAD);
    signal?.throwIfAborted();
    if (head.length === 0) throw cannotRead(name, 'it is empty', 'Check the program that writes it.');
    if (indexComesLast(head))
      throw cannotRead(
        name,
        'it is an MP4 with its index at its end, and a pipe cannot be read out of order',
        'Give the file itself, or pipe Matroska or MPEG-TS.',
      );
    return replay;
  } catch (error) {
    close();
    throw error;
  } finally {
    signal?.removeEventListener('abort', close);
  }
}

/** An MP4 is a row of boxes, each with its length and its type. `moov` is the index, and `mdat` the media. */
export function indexComesLast(head: Buffer): boolean {
  for (let at = 0; at + 8 <= head.length; at += Math.max(8, head.readUInt32BE(at))) {
    const type = head.toString('latin1', at + 4, at + 8);
    if (!['ftyp', 'free', 'skip', 'wide', 'uuid'].includes(type)) return type === 'mdat';
  }
  return false;
}
