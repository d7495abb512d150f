import { createReadStream } from 'node:fs';
import { unescape as percentDecode } from 'node:querystring';
import type { Millis } from '../../base/units.ts';
import { nameOf } from './address.ts';
import { isHls } from './m3u.ts';
import { cannotRead } from './readable.ts';

/** In bytes: room for the tens of thousands of channels of an IPTV list. */
const LARGEST_LIST = 16 * 2 ** 20;
const DOWNLOAD_TIME: Millis = 10_000;
const UTF16_MARKS = ['fffe', 'feff'];

/** The server or the network failed. */
export class DownloadError extends Error {}

/** A list on the web, and where it came from after any redirect. */
export interface Download {
  text: string | undefined;
  base: URL;
}

/** The text of a list on disk. Undefined for what ffmpeg plays as one thing: an HLS playlist, or media under a list's name. */
export function readListFile(path: string): Promise<string | undefined> {
  return readList(createReadStream(path), path);
}

/** Rejects with the reason that it cannot be had. */
export async function downloadList(url: URL, stop?: AbortSignal): Promise<Download> {
  const timeout = AbortSignal.timeout(DOWNLOAD_TIME);
  const refuse = (cause: string): Error =>
    new DownloadError(`Cannot read ${nameOf(url.href)}: ${cause}. Check the address and the network.`);
  try {
    const response = await request(url, stop ? AbortSignal.any([stop, timeout]) : timeout);
    if (!response.ok) {
      await response.body?.cancel();
      throw refuse(`the server answered ${response.status}`);
    }
    const base = new URL(response.url);
    if (base.origin === url.origin) Object.assign(base, { username: url.username, password: url.password });
    return { text: await readList(response.body ?? [], url.href), base };
  } catch (error) {
    if (timeout.aborted) throw refuse(`it did not arrive in ${DOWNLOAD_TIME / 1000} s`);
    // This is how fetch tells of a failure of the network.
    if (!(error instanceof TypeError)) throw error;
    const cause: NodeJS.ErrnoException = error.cause instanceof Error ? error.cause : error;
    throw refuse(`the download failed (${cause.code ?? cause.message})`);
  }
}

/** fetch takes a password only in a header. */
function request(url: URL, signal: AbortSignal): Promise<Response> {
  const anonymous = Object.assign(new URL(url), { username: '', password: '' });
  const login = Buffer.from(percentDecode(`${url.username}:${url.password}`)).toString('base64');
  return fetch(anonymous, { signal, headers: anonymous.href === url.href ? {} : { authorization: `Basic ${login}` } });
}

async function readList(chunks: AsyncIterable<Uint8Array> | [], source: string): Promise<string | undefined> {
  const parts: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of chunks) {
    parts.push(chunk);
    size += chunk.length;
    if (size > LARGEST_LIST) throw cannotRead(source, `it is a list of over ${LARGEST_LIST >> 20} MB`, 'Split it.');
    // No text has a zero byte, and a live stream would never end.
    if (!chunk.includes(0)) continue;
    if (!UTF16_MARKS.includes(Buffer.concat(parts, 2).toString('hex'))) return undefined;
    throw cannotRead(source, 'it is UTF-16 text', 'Save it as UTF-8.');
  }
  const text = new TextDecoder().decode(Buffer.concat(parts));
  if (/^\s*(<|\{\\rtf|\[playlist\])/i.test(text))
    throw cannotRead(
      source,
      'it is a web page or a document, not an M3U list',
      'A list has a file or an address on each line.',
    );
  return isHls(text) ? undefined : text;
}
