import { plainText } from '../../base/text.ts';

/** In characters. */
const LONGEST_TITLE = 200;
/** A title follows the first comma that is not within an attribute's quotes. */
const EXTINF = /^#EXTINF:[^,"]*(?:"[^"]*"[^,"]*){0,100},(.*)/is;
/** Every HLS playlist has one of these (RFC 8216, 4.3.3.1 and 4.3.4.2), and no list of things to play has. */
const HLS_TAG = /^#EXT-X-(TARGETDURATION|MEDIA-SEQUENCE|STREAM-INF):/m;

/** A line of an M3U list that names something. */
export interface M3uLine {
  /** From 1. */
  number: number;
  /** A path or an address, as it is written. */
  target: string;
  title: string | undefined;
}

export function isHls(text: string): boolean {
  return HLS_TAG.test(text);
}

export function* parseM3u(text: string): Generator<M3uLine> {
  let title: string | undefined;
  for (const [index, untrimmed] of text.split(/\r\n?|\n/).entries()) {
    // This also takes off the BOM of a list that was appended to another.
    const line = untrimmed.trim();
    if (/^#EXTINF:/i.test(line)) title = titleIn(line);
    if (line === '' || line.startsWith('#')) continue;
    // Windows's "Copy as path" adds the quotes.
    yield { number: index + 1, target: line.replace(/^"(.+)"$/s, '$1'), title };
    title = undefined;
  }
}

function titleIn(line: string): string | undefined {
  const title = EXTINF.exec(line)?.[1] ?? '';
  return plainText(title.slice(0, 2 * LONGEST_TITLE), LONGEST_TITLE) || undefined;
}
