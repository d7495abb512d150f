import { isUtf8 } from 'node:buffer';
import { readFile, stat } from 'node:fs/promises';
import { TextDecoder } from 'node:util';
import { TackcastError, UsageError } from '../../base/errors.ts';
import { causeOf } from '../../base/file-errors.ts';
import { plainText } from '../../base/text.ts';
import { nameOf } from './address.ts';
import { type CueFormat, parseCues, TimingError, writeCues } from './cues.ts';

/** Heavily typeset ASS, with its fonts, stays under this. */
const MAX_MEGABYTES = 32;
const BYTE_ORDER_MARKS: Record<string, string> = { fffe: 'utf-16le', feff: 'utf-16be' };

/** A subtitle file's content, in a form that ffmpeg reads without fail. */
export interface SubtitleText {
  format: CueFormat | 'ass';
  text: string;
}

export function checkEncoding(encoding: string): void {
  try {
    new TextDecoder(encoding);
  } catch {
    throw new UsageError(
      `"${plainText(encoding, 40)}" is not a known encoding. Some are windows-1250 to windows-1258, iso-8859-2, koi8-r, gbk, big5, shift_jis and euc-kr.`,
    );
  }
}

/** `encoding` is for a file that is not Unicode. Rejects with the reason that it cannot be shown. */
export async function readSubtitleFile(path: string, encoding: string | undefined): Promise<SubtitleText> {
  const cannot = (cause: string): string => `Cannot show the subtitles in ${nameOf(path)}: ${cause}.`;
  const bytes = await readBytes(path).catch((error: NodeJS.ErrnoException) => {
    throw new Error(cannot(error.code === 'ENOENT' ? 'no such file' : causeOf(error)));
  });
  const text = decode(bytes, encoding)?.replace(/\r*\n|\r/g, '\n');
  if (text === undefined)
    throw new TackcastError(
      'SUBTITLES_NOT_UNICODE',
      cannot(encoding ? `it is neither Unicode nor ${encoding}` : 'it is not UTF-8, or UTF-16 with a byte order mark'),
    );
  // By content, since files are often renamed to .srt.
  if (/^[ \t]*\[Events\]/im.test(text) && /^[ \t]*Dialogue:/m.test(text)) return { format: 'ass', text };
  const format = /^\s*WEBVTT/.test(text) || /\.vtt$/i.test(path) ? 'webvtt' : 'srt';
  try {
    const cues = parseCues(text, format);
    if (cues.length > 0) return { format, text: writeCues(cues, format) };
  } catch (error) {
    throw error instanceof TimingError ? new Error(cannot(error.message)) : error;
  }
  throw new Error(cannot(text.trim() ? 'it has no SubRip, ASS or WebVTT subtitles' : 'it is empty'));
}

async function readBytes(path: string): Promise<Buffer> {
  const stats = await stat(path);
  if (!stats.isFile()) throw new Error(`it is ${stats.isDirectory() ? 'a folder' : 'not a plain file'}`);
  if (stats.size > MAX_MEGABYTES * 2 ** 20) throw new Error(`it is over ${MAX_MEGABYTES} MB`);
  return readFile(path);
}

function decode(bytes: Buffer, otherwise: string | undefined): string | undefined {
  // UTF-16 with no mark can pass for UTF-8, but for its zeros.
  const utf8 = isUtf8(bytes) && !bytes.subarray(0, 2).includes(0);
  const encoding = BYTE_ORDER_MARKS[bytes.toString('hex', 0, 2)] ?? (utf8 ? 'utf-8' : otherwise);
  if (encoding === undefined) return undefined;
  try {
    // Unless it streams, Node 20 reads windows-1252 as ISO 8859-1, which has no curly quotes.
    return new TextDecoder(encoding, { fatal: true }).decode(bytes, { stream: true });
  } catch {
    return undefined;
  }
}
