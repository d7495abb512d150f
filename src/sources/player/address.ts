import { posix } from 'node:path';
import { unescape as percentDecode } from 'node:querystring';
import { fileURLToPath } from 'node:url';
import { printable } from '../../base/printable.ts';
import { plainText } from '../../base/text.ts';

/** In characters. It is longer than any path that a person would read. */
const LONGEST_NAME = 1024;

export const STANDARD_INPUT = ['-', '/dev/stdin', '/dev/fd/0'];

export const isWebAddress = (source: string): boolean => /^https?:\/\//i.test(source);
export const isCameraAddress = (source: string): boolean => /^rtsps?:\/\//i.test(source);
export const isFileAddress = (source: string): boolean => /^file:[/\\]/i.test(source);
/** One letter is a drive. */
export const isAddress = (source: string): boolean => /^[a-z][\w+.-]+:\/\//i.test(source);

/** A path or an address as messages name it: with no password or query, and its escape sequences spelt out. */
export function nameOf(source: string): string {
  if (!isAddress(source) || isFileAddress(source)) return printable(source.slice(0, LONGEST_NAME));
  const [, scheme, rest = ''] = /^(.*?:\/\/)(.*)$/s.exec(source) ?? [];
  // A password may hold any character, and many cameras take theirs in the path.
  const anonymous = rest.replace(/^([^/?#:]*:(?!\d+\/).*|[^/?#]*)@/s, '');
  const address = scheme + anonymous.replace(isCameraAddress(source) ? /[/?#].*/s : /[?#].*/s, '');
  return printable(address.slice(0, LONGEST_NAME));
}

/** The last part of its path, or else its host. */
export function titleOf({ pathname, hostname }: URL): string {
  return plainText(percentDecode(posix.basename(pathname)), LONGEST_NAME) || hostname;
}

/** Throws for an address that is not well formed. */
export function parseAddress(source: string): URL {
  if (URL.canParse(source)) return new URL(source);
  const remedy = source.includes('@') ? ' In a password, write / as %2F, ? as %3F and # as %23.' : '';
  throw new Error(`Cannot read ${nameOf(source)}: it is not a valid address.${remedy}`);
}

/** The path that a `file://` address names. Anything else is a path already. */
export function pathOf(source: string): string {
  if (!isFileAddress(source)) return source;
  try {
    // Players write these three into a list as they are, and a file has no query or fragment.
    return fileURLToPath(source.replace(/[?#]|%(?![\da-f]{2})/gi, encodeURIComponent));
  } catch (error) {
    const cause =
      error instanceof URIError
        ? 'its name is not UTF-8. Rename it'
        : 'it names no file on this computer. Give its path';
    throw new Error(`Cannot read ${nameOf(source)}: ${cause}.`);
  }
}
