import type { FileHandle } from 'node:fs/promises';
import type { Readable } from 'node:stream';
import { causeOf } from '../../../../base/file-errors.ts';
import { plainText } from '../../../../base/text.ts';
import type { Millis } from '../../../../base/units.ts';
import { startWatchdog } from '../../../../base/watchdog.ts';
import { DEFAULT_LIMIT } from '../../../../media/format.ts';
import type { PlaybackState } from '../../../../media/playback.ts';
import type { OpenedSource } from '../../../../sources/open.ts';
import { openPlaylist } from '../../../../sources/player/open-player.ts';
import type { Entry } from '../../../../sources/player/playlist.ts';
import { locateUpload } from '../../../../sources/player/upload.ts';
import type { IncomingStream } from '../../incoming-stream.ts';
import type { Presentation, PresentationEvents } from '../presentation.ts';
import type { FileRange, OfferedFile, UploadLimits, UploadState } from '../protocol.ts';
import { Refused } from '../refused.ts';
import { forGuest } from './guest-words.ts';
import { Intake } from './intake.ts';
import { checkLimits, DISK_RESERVE, limitsWith, UPLOAD_TIMEOUT } from './limits.ts';
import { LocalStream } from './local-stream.ts';
import { type RangeServer, serveRanges } from './range-server.ts';
import { Spool } from './spool.ts';
import { openNameless, spoolFolder } from './spool-file.ts';

const LONGEST_NAME = 200;
const POLL_INTERVAL: Millis = 100;
/** A video that is this overdue waits for this much more of its file. It would otherwise crawl, with its sound in pieces. */
const REFILL = { after: 250, time: 2000 } as const;
/** In bytes, for a video that does not say how long it is. */
const REFILL_BYTES = 2 ** 20;
const NO_FOLDER = 'The TV has no folder in which it can keep files. Tell whoever looks after it.';
const DISK_FULL = "The TV's disk is full. Tell whoever looks after it.";

export async function uploadLimits(): Promise<UploadLimits> {
  return limitsWith((await spoolFolder())?.free ?? 0);
}

/** Rejects with `Refused` if the files are past a limit. */
export async function checkOffer(files: OfferedFile[]): Promise<void> {
  const folder = await spoolFolder();
  if (!folder) throw new Refused('unusable', NO_FOLDER);
  checkLimits(files.map(withPlainName), folder.free);
}

/** A guest's photos and videos, played as they arrive. */
export class UploadPresentation implements Presentation {
  readonly #files: OfferedFile[];
  readonly #events: PresentationEvents;
  readonly #closed = new AbortController();
  readonly #spool: Spool;
  readonly #intake: Intake;
  readonly #poller = setInterval(() => this.#poll(), POLL_INTERVAL);
  readonly #stopWatching: () => void;
  #opening: Promise<unknown> | undefined;
  #closing: Promise<void> | undefined;
  #server: RangeServer | undefined;
  #player: OpenedSource | undefined;
  #stream: LocalStream | undefined;
  #playback: PlaybackState | undefined;
  /** The page has been told that nothing is wanted, so it has no request whose answer would tell it otherwise. */
  #pageIsIdle = false;

  constructor(files: OfferedFile[], events: PresentationEvents) {
    const handle = openSpoolFile();
    handle.catch((error: unknown) => this.#onDiskError(error));
    this.#files = files.map(withPlainName);
    this.#events = events;
    this.#spool = new Spool(
      files.map(({ size }) => size),
      handle,
      () => this.#wakePage(),
    );
    this.#intake = new Intake(this.#spool, this.#closed.signal);
    this.#stopWatching = startWatchdog(
      UPLOAD_TIMEOUT / 1000,
      () => (this.#spool.isAwaited(this.#spool.plan.present) ? this.heardAt : undefined),
      () =>
        this.#fail(
          'lost',
          `The upload stopped: nothing came for ${UPLOAD_TIMEOUT / 1000} s. Keep this page open and the screen on, and try again.`,
        ),
    );
  }

  get heardAt(): Millis {
    return this.#intake.heardAt;
  }

  get upload(): UploadState {
    const { plan, wanted } = this.#spool;
    return { wanted, progress: plan.progress(plan.present) };
  }

  /** A photo cannot be paused, and has no end to play on to. */
  get selfContained(): boolean {
    const state = this.#playback;
    return !!state?.canPause && state.status !== 'paused' && this.#spool.plan.progress(state.item) === 1;
  }

  /** Takes the body of one request. Rejects with `Refused` if it could never have been asked for. */
  async receive(range: FileRange, body: Readable): Promise<void> {
    try {
      await this.#intake.take(range, body);
    } catch (error) {
      if (error instanceof Refused) throw error;
      this.#onDiskError(error);
    }
    // Something else may be filling the disk too.
    if (((await spoolFolder())?.free ?? DISK_RESERVE) < DISK_RESERVE / 2) this.#fail('failed', DISK_FULL);
    this.#pageIsIdle = this.#spool.wanted === null;
    this.#events.onChange();
  }

  open(sender: string): Promise<IncomingStream> {
    const opening = this.#open(sender);
    this.#opening = opening.catch(() => {});
    return opening;
  }

  stop(): void {
    this.#stream?.finish();
  }

  close(): Promise<void> {
    this.#closing ??= this.#close();
    return this.#closing;
  }

  async #open(sender: string): Promise<IncomingStream> {
    const { signal } = this.#closed;
    let firstProblem: string | undefined;
    const onProblem = (problem: Error | string): void => {
      firstProblem ??= forGuest(problem);
      if (!signal.aborted) this.#events.onNotice(forGuest(problem));
    };
    try {
      signal.throwIfAborted();
      const server = await serveRanges(this.#spool);
      this.#server = server;
      const entries = this.#files.map((_, file) => this.#entryFor(file, server));
      const playlist = { entries, isList: entries.length > 1, isGallery: true };
      this.#player = await openPlaylist(playlist, {}, undefined, onProblem, signal);
      signal.throwIfAborted();
    } catch (cause) {
      if (signal.aborted) throw new Error('The presentation has ended.', { cause });
      const message = firstProblem ? `None of these files can be shown. ${firstProblem}` : forGuest(cause as Error);
      throw new Error(message, { cause });
    }
    const source = this.#player.create(DEFAULT_LIMIT, () => {});
    this.#stream = new LocalStream(
      source,
      { sender, transport: 'http' },
      {
        onPlayback: (state): void => {
          this.#playback = state;
          this.#show(state.item);
        },
        onEnd: ({ warning }): void => {
          if (warning) onProblem(`${this.#files[0]?.name} has errors: ${warning}`);
        },
        onError: (error) => this.#fail('failed', forGuest(error)),
      },
    );
    return this.#stream;
  }

  #entryFor(file: number, server: RangeServer): Entry {
    const spool = this.#spool;
    const { name, size } = this.#files[file] as OfferedFile;
    const locate: Entry['locate'] = (signal) => {
      // Before anything plays, the file that is being opened is the one that the TV waits for.
      if (!this.#stream) this.#show(file);
      return locateUpload(
        {
          url: server.urlOf(file),
          name,
          isWhole: () => spool.plan.progress(file) === 1,
          isAwaited: () => spool.isAwaited(file),
        },
        signal,
      );
    };
    return { source: name, locate, refusal: size === 0 ? `Cannot play ${name}: it is empty.` : undefined };
  }

  #show(file: number): void {
    this.#spool.plan.present = file;
    this.#wakePage();
  }

  #wakePage(): void {
    if (!this.#pageIsIdle || this.#spool.wanted === null) return;
    this.#pageIsIdle = false;
    this.#events.onChange();
  }

  #poll(): void {
    if (!this.#playback || (this.#stream?.lag(performance.now()) ?? 0) < REFILL.after) return;
    const { item, duration } = this.#playback;
    const { size } = this.#files[item] as OfferedFile;
    this.#spool.refill(item, duration ? Math.ceil((size * REFILL.time) / duration) : REFILL_BYTES);
  }

  #onDiskError(error: unknown): void {
    const isFull = ['ENOSPC', 'EDQUOT'].includes((error as NodeJS.ErrnoException).code ?? '');
    this.#fail('failed', isFull ? DISK_FULL : forGuest(`The TV cannot keep the file: ${causeOf(error)}`));
  }

  #fail(cause: 'lost' | 'failed', message: string): void {
    if (!this.#closed.signal.aborted) this.#events.onFailed(cause, message);
  }

  async #close(): Promise<void> {
    this.#closed.abort();
    clearInterval(this.#poller);
    this.#stopWatching();
    try {
      await this.#opening;
      await this.#stream?.close();
      await this.#player?.close();
    } finally {
      await Promise.all([this.#server?.close(), this.#spool.close()]);
    }
  }
}

async function openSpoolFile(): Promise<FileHandle> {
  const folder = await spoolFolder();
  if (!folder) throw new Error('it has no folder that can be written');
  return openNameless(folder.path);
}

function withPlainName({ name, size }: OfferedFile, index: number): OfferedFile {
  return { name: plainText(name, LONGEST_NAME) || `File ${index + 1}`, size };
}
