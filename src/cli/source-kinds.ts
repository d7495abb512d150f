import { existsSync } from 'node:fs';
import { UsageError } from '../base/errors.ts';
import { INGEST_PORTS } from '../net/ports.ts';

const WORDS = ['test', 'screen', 'camera', 'browser', 'android', 'whip'] as const;
export type SourceKind = (typeof WORDS)[number] | 'rtmp' | 'srt' | 'file';

export const SOURCE_HELP = `${WORDS.join(', ')}, a file or http URL, or with --listen an rtmp:// or srt:// address`;
/** libsrt's limits. */
const PASSPHRASE = { least: 10, most: 79 } as const;

export interface ListeningOptions {
  listen?: boolean | undefined;
  key?: string | undefined;
  bind?: string | undefined;
  listenPort?: number | undefined;
  open: boolean;
}

/** A word is known in any letter case, unless a file is called just that. */
export function kindOf(source: string): SourceKind {
  const word = WORDS.find((each) => each === source.toLowerCase());
  if (word && (word === source || !existsSync(source))) return word;
  return (/^(rtmp|srt):\/\//i.exec(source)?.[1]?.toLowerCase() as 'rtmp' | 'srt' | undefined) ?? 'file';
}

/** `rtmp://HOST:PORT/APP/KEY` or `srt://HOST:PORT?passphrase=KEY`. Every part may be left out. */
export function readIngestAddress(
  source: string,
  givenKey: string | undefined,
): { host: string; port: number; app: string; key: string | undefined; query: URLSearchParams } {
  const kind = kindOf(source) === 'srt' ? 'srt' : 'rtmp';
  const whole = source.replace(/^(\w+:\/\/)(?=[:/?]|$)/, (scheme) => `${scheme}0.0.0.0`);
  if (!URL.canParse(whole))
    throw new UsageError(`That is no address to listen on. Give one such as ${kind}://0.0.0.0:${INGEST_PORTS[kind]}.`);
  const { hostname, port, pathname, searchParams: query } = new URL(whole);
  const path = pathname.split('/').filter(Boolean);
  const inAddress = kind === 'srt' ? (query.get('passphrase') ?? undefined) : path.length > 1 ? path.pop() : undefined;
  if (inAddress !== undefined && givenKey !== undefined && inAddress !== givenKey)
    throw new UsageError('The address has one key and --key another. Give only one.');
  const key = inAddress ?? givenKey;
  if (kind === 'srt' && key !== undefined && (key.length < PASSPHRASE.least || key.length > PASSPHRASE.most))
    throw new UsageError(
      `An SRT passphrase has ${PASSPHRASE.least} to ${PASSPHRASE.most} characters. Leave it out to be given one.`,
    );
  if (!/^\d*$/.test(query.get('latency') ?? ''))
    throw new UsageError('Give the SRT latency in microseconds, such as latency=120000.');
  const host = hostname.replace(/^\[|\]$/g, '').replace(/^localhost$/i, '127.0.0.1');
  return { host, port: port === '' ? INGEST_PORTS[kind] : Number(port), app: path.join('/') || 'live', key, query };
}

/** The options that only some sources take. */
const ONLY_FOR: Record<string, SourceKind[]> = {
  monitor: ['screen'],
  region: ['screen'],
  device: ['camera', 'android'],
  loop: ['file', 'test', 'screen'],
  listen: ['rtmp', 'srt', 'whip'],
  key: ['rtmp', 'srt', 'whip', 'browser', 'screen'],
  bind: ['whip'],
  listenPort: ['whip', 'browser', 'screen'],
};

export function checkSourceKind(source: string, options: ListeningOptions & { copy?: boolean | undefined }): void {
  const kind = kindOf(source);
  for (const [name, kinds] of Object.entries(ONLY_FOR)) {
    if (Reflect.get(options, name) !== undefined && !kinds.includes(kind))
      throw new UsageError(`${flagOf(name)} does nothing for this source. It is for: ${kinds.join(', ')}.`);
  }
  if (options.copy && ['test', 'screen', 'camera', 'browser'].includes(kind))
    throw new UsageError(`--copy needs a file that is already H.264, and "${kind}" must be encoded. Leave out --copy.`);
  if (kind !== 'rtmp' && kind !== 'srt') return;
  if (!options.listen)
    throw new UsageError(
      `Add --listen to take a stream that is pushed to that address. tackcast does not pull ${kind.toUpperCase()}.`,
    );
  readIngestAddress(source, options.key);
}

/** `maxBitrate` as the user types it. */
export function flagOf(option: string): string {
  return `--${option.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
}

/** The source, as a clip is made from it. One that others push cannot be encoded beforehand. */
export function clipSource(source: string): string {
  const kind = kindOf(source);
  if (kind === 'file') return source;
  if (kind === 'test' || kind === 'screen' || kind === 'camera') return kind;
  throw new UsageError(`Transports are compared on "test", "screen", "camera" or a file, and not on ${kind}.`);
}
