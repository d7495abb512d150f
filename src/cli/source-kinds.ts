import { UsageError } from '../base/errors.ts';
import { readIngestAddress } from '../sources/ingest/address.ts';
import { KIND_NAMES, kindOf, SOURCE_KINDS, SOURCE_WORDS, SPECIAL_OPTIONS } from '../sources/kinds.ts';
import type { SourceOptions } from '../sources/source-options.ts';

export const SOURCE_HELP = `${SOURCE_WORDS.join(', ')}, a file, an http, rtsp or file address, - for standard input, or with --listen an rtmp:// or srt:// address; or several files, a folder or an .m3u list, to play in order`;

export interface ListeningOptions {
  listen?: boolean | undefined;
  open: boolean;
}

/** Only files and addresses make a list. */
function checkList(sources: string[]): void {
  const alone = sources.find((source) => kindOf(source) !== 'file');
  if (alone === undefined) return;
  const kind = kindOf(alone);
  // The address may hold a key.
  if (SOURCE_KINDS[kind].scheme)
    throw new UsageError(`An ${kind}:// address cannot be one of several sources. Send it alone.`);
  throw new UsageError(
    `"${alone}" cannot be one of several sources. Send it alone, or write ./${alone} for a file of that name.`,
  );
}

export function checkSourceKind(sources: string[], options: SourceOptions & ListeningOptions): void {
  if (sources.length > 1) checkList(sources);
  const piped = sources.filter((source) => source === '-').length;
  if (piped > 1) throw new UsageError('Standard input can be played only once, so give "-" only once.');
  if (piped === sources.length && options.resume)
    throw new UsageError('--resume needs a file or an address. Where standard input was stopped is not remembered.');
  const [source = ''] = sources;
  const name = kindOf(source);
  const kind = SOURCE_KINDS[name];
  for (const option of SPECIAL_OPTIONS) {
    if (options[option] === undefined || kind.takes.includes(option)) continue;
    const others = KIND_NAMES.filter((other) => SOURCE_KINDS[other].takes.includes(option));
    throw new UsageError(`${flagOf(option)} does nothing for this source. It is for: ${others.join(', ')}.`);
  }
  if (options.copy && !kind.copyable)
    throw new UsageError(`--copy needs a file that is already H.264, and "${name}" must be encoded. Leave out --copy.`);
  if (name !== 'rtmp' && name !== 'srt') return;
  if (!options.listen)
    throw new UsageError(
      `Add --listen to take a stream that is pushed to that address. tackcast does not pull ${name.toUpperCase()}.`,
    );
  readIngestAddress(source, options.key);
}

/** `maxBitrate` as the user types it. */
export function flagOf(option: string): string {
  return `--${option.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
}
