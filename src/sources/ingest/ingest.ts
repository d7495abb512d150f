import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import type { AddressInfo, Server } from 'node:net';
import { formatAddress } from '../../base/address.ts';
import type { OnProblem } from '../../base/errors.ts';
import type { Millis } from '../../base/units.ts';
import { isEveryAddress, reachableAddress } from '../../net/addresses.ts';
import { portProblem } from '../../net/ports.ts';
import type { SourceOptions } from '../source-options.ts';
import type { Progress } from './browser-protocol.ts';
import type { IngestStream } from './ingest-stream.ts';

/** No letters that are taken for others. 16 of these are 79 bits, too many to guess. */
const KEY = { letters: 'abcdefghjkmnpqrstuvwxyz23456789', length: 16 } as const;
/** A wrong key is answered this late. A lock-out would shut out the right one too, since apps retry by themselves. */
export const REFUSAL_DELAY: Millis = 500;
export const MAX_CONNECTIONS = 32;

/** A way in for something that makes its own video. */
export interface Ingest {
  stream: IngestStream;
  /** What the user must give the publisher, and all of it in one address. */
  details?: { rows: [label: string, value: string][]; link: string } | undefined;
  /** A page on this device that is the publisher. */
  url?: string | undefined;
  /** How long a projection waits for a publisher that has left. Default: `DROP_PATIENCE`. */
  patience?: Millis | undefined;
  /** For a publisher that can tell its user. */
  showProgress?: ((progress: Progress) => void) | undefined;
  close(): Promise<void>;
}

export interface IngestOptions {
  /** Where to listen, and the key that a publisher must give. */
  host: string;
  port: number;
  key: string;
  copy: boolean;
  onNote(message: string): void;
  onProblem: OnProblem;
}

/** What the user asked for. */
export type IngestRequest = SourceOptions & Pick<IngestOptions, 'onNote' | 'onProblem'>;

/** Fills in what the user left out. `address` is what they gave as the source, if that was one. */
export function ingestOptionsFor(
  request: IngestRequest,
  address: { host?: string; port: number; key?: string | undefined },
): IngestOptions {
  const { bind, listenPort, copy = false, onNote, onProblem } = request;
  const host = address.host ?? bind ?? '0.0.0.0';
  const key = address.key ?? request.key ?? randomKey();
  return { host, port: listenPort ?? address.port, key, copy, onNote, onProblem };
}

function randomKey(): string {
  return Array.from({ length: KEY.length }, () => KEY.letters[randomInt(KEY.letters.length)]).join('');
}

/** Resolves with the `host:port` to give a publisher. */
export async function listenOnTcp(server: Server, options: IngestOptions): Promise<string> {
  await once(server.listen(options.port, options.host), 'listening').catch((error: unknown) => {
    throw cannotListen(options, 'TCP', error);
  });
  return publicAddress(options.host, (server.address() as AddressInfo).port);
}

/** `host:port`, as another device reaches a listener on `host`. */
export function publicAddress(host: string, port: number): string {
  return formatAddress(isEveryAddress(host) ? reachableAddress() : host, port);
}

export function cannotListen({ host, port }: IngestOptions, protocol: string, cause: unknown): Error {
  const { code } = cause as NodeJS.ErrnoException;
  if (code === 'EADDRNOTAVAIL' || code === 'ENOTFOUND')
    return new Error(`${host} is not an address of this device. Listen on one of its own, or on 0.0.0.0 for all.`);
  return new Error(`${protocol} port ${port} ${portProblem(cause)}. Choose another.`, { cause });
}

/** Takes one publisher at a time. One with the key replaces the last, whose connection may be dead without knowing it. */
export class PublisherSlot {
  readonly #stream: IngestStream;
  readonly #options: Pick<IngestOptions, 'onNote' | 'onProblem'>;
  #current = new AbortController();
  #playing: Promise<void> = Promise.resolve();
  #refusedAt: Millis = Number.NEGATIVE_INFINITY;

  constructor(stream: IngestStream, options: Pick<IngestOptions, 'onNote' | 'onProblem'>) {
    this.#stream = stream;
    this.#options = options;
  }

  /** `play` resolves when its publisher has left, or its signal has aborted. */
  give(who: string, play: (signal: AbortSignal) => Promise<void>): Promise<void> {
    const { onNote, onProblem } = this.#options;
    this.#current.abort();
    this.#current = new AbortController();
    const { signal } = this.#current;
    onNote(`${who} is publishing.`);
    this.#playing = this.#playing.then(async () => {
      if (signal.aborted) return;
      await play(signal).catch(
        (cause: Error) =>
          signal.aborted || onProblem(new Error(`Cannot play ${this.#stream.name}: ${cause.message}.`, { cause })),
      );
      this.#stream.leave();
      if (!signal.aborted) onNote('The publisher has left. Waiting for it to come back.');
    });
    return this.#playing;
  }

  /** Told seldom, so that strangers cannot flood the terminal. */
  refuse(who: string): void {
    if (performance.now() - this.#refusedAt < 10_000) return;
    this.#refusedAt = performance.now();
    this.#options.onProblem(`${who} gave a wrong key, and was refused.`);
  }

  close(): Promise<void> {
    this.#current.abort();
    return this.#playing;
  }
}
