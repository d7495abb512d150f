import { statSync } from 'node:fs';
import { homedir } from 'node:os';
import { resolve } from 'node:path';
import { unescape as percentDecode } from 'node:querystring';
import { SOURCE_WORDS } from '../kinds.ts';
import { isAddress, isFileAddress, isWebAddress, pathOf, STANDARD_INPUT } from './address.ts';
import { REPLACEMENT } from './readable.ts';

/** In characters: the most that ffmpeg takes for an address, and Linux for a path. */
const LONGEST_TARGET = 4096;
/** As ffmpeg would read `concat:a|b` or `subfile,,start,0,,:a`. One letter is a drive. */
const PROTOCOL = /^[a-z][a-z\d+.-]+(,.*)?:\S/i;
const WINDOWS_ROOT = /^(\/?[a-z]:[/\\]|\\\\)/i;
/** How many folders of another computer's path are looked for beside the list. */
const MOST_FOLDERS_MATCHED = 8;
const TOO_LONG = `it has over ${LONGEST_TARGET} characters`;
const NOT_AN_ENTRY = 'a list may name only files and web addresses';
const NOT_UTF8 = 'the list is not UTF-8. Save it as UTF-8';

/** What a line of a list names: an absolute path or a web address. Or else why it may not be played. */
export type Resolved = { source: string; isFolder?: boolean } | { cause: string };

/** For a line of a list that came from `base`. */
export function resolveOnWeb(target: string, base?: URL): Resolved {
  if (target.length > LONGEST_TARGET) return { cause: TOO_LONG };
  if (target.includes(REPLACEMENT)) return { cause: NOT_UTF8 };
  if (isWord(target)) return { cause: NOT_AN_ENTRY };
  if (!URL.canParse(target, base?.href)) return { cause: 'it is not a valid address' };
  const { href } = new URL(target, base);
  return isWebAddress(href) ? { source: href } : { cause: 'a list from the web may name only web addresses' };
}

/** For a line of a list in `folder`. A file that is simply missing is left for its turn, when it may be there. */
export function resolveOnDisk(target: string, folder: string): Resolved {
  if (target.length > LONGEST_TARGET) return { cause: TOO_LONG };
  if (isWebAddress(target)) return resolveOnWeb(target);
  if (isAddress(target) && !isFileAddress(target)) return { cause: NOT_AN_ENTRY };
  const written = attempt(() => pathOf(target));
  if (written === undefined) return { cause: 'it names no file on this computer, or one whose name is not UTF-8' };
  for (const spelling of new Set(spellingsOf(written))) {
    const source = resolve(folder, spelling);
    if (STANDARD_INPUT.includes(source)) return { cause: NOT_AN_ENTRY };
    // Awaited, each would take ten times as long, and a list may have thousands.
    const stats = attempt(() => statSync(source, { throwIfNoEntry: false }));
    if (!stats) continue;
    return stats.isFile() || stats.isDirectory() ? { source, isFolder: stats.isDirectory() } : { cause: NOT_AN_ENTRY };
  }
  if (written.includes(REPLACEMENT)) return { cause: NOT_UTF8 };
  if (isWord(written) || PROTOCOL.test(written)) return { cause: NOT_AN_ENTRY };
  if (WINDOWS_ROOT.test(written) && process.platform !== 'win32')
    return { cause: 'it is a path on a Windows computer, and no such file is beside the list' };
  return { source: resolve(folder, written.replaceAll('\\', '/')) };
}

function attempt<Value>(action: () => Value): Value | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}

function isWord(target: string): boolean {
  return target === '-' || SOURCE_WORDS.some((word) => word === target.toLowerCase());
}

/** What the line may mean, the likeliest first. Windows turns the slashes, VLC escapes, and macOS decomposes accents. */
function spellingsOf(written: string): string[] {
  const slashed = written.replaceAll('\\', '/').replace(/^~(?=\/)/, homedir);
  const paths = [written, slashed, percentDecode(slashed)];
  if (WINDOWS_ROOT.test(written)) {
    // The list was copied from there, and its files with it.
    const parts = slashed
      .split('/')
      .filter(Boolean)
      .slice(1)
      .slice(-1 - MOST_FOLDERS_MATCHED);
    paths.push(...parts.map((_, first) => parts.slice(first).join('/')));
  }
  return paths.flatMap((path) => [path, path.normalize('NFC'), path.normalize('NFD')]);
}
