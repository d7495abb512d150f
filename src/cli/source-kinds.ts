import { UsageError } from '../base/errors.ts';
import { readIngestAddress } from '../sources/ingest/address.ts';
import { KIND_NAMES, kindOf, SOURCE_KINDS, SOURCE_WORDS, SPECIAL_OPTIONS } from '../sources/kinds.ts';
import type { SourceOptions } from '../sources/source-options.ts';

export const SOURCE_HELP = `${SOURCE_WORDS.join(', ')}, a file or http URL, or with --listen an rtmp:// or srt:// address`;

export interface ListeningOptions {
  listen?: boolean | undefined;
  open: boolean;
}

export function checkSourceKind(source: string, options: SourceOptions & ListeningOptions): void {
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
